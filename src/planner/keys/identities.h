/*
 * identities.h
 *		Compares and groups elements by their keys.
 *
 * Statements are stored with ELEMENT_IDs, which stay right however the graph is
 * changed.  Keys are what indexes, statistics and joins work on.
 */
#ifndef GPML_IDENTITIES_H
#define GPML_IDENTITIES_H

#include "nodes/parsenodes.h"

/*
 * Changes a query, or a call of gpml.match(), in place.  Where elements are only told apart,
 * their ids stand in for their jsonb, and if they are known to be of one table, their keys do. This
 * also gives gpml.same_row() its meaning.
 */
extern void gpml_use_keys(Node *tree);

#endif
