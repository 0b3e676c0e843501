/*
 * casts.h
 *		Infers the casts of an expression or a subquery anew, when columns change their types.
 *
 * A definition passes through text when it is stored or dumped, and that spells out every cast.
 * So a cast counts as inferred if the tree means the same without it under the old types.
 *
 * A tree is a Query, or an expression that reads "source" as in reanalyse.h.
 */
#ifndef GPML_CASTS_H
#define GPML_CASTS_H

#include "nodes/parsenodes.h"

/* Under the old types: adds the tree's inferred casts to the list.  Messages call it "name". */
extern List *gpml_note_casts(List *casts, Node *tree, const RangeTblEntry *source,
							 const char *name);

/*
 * Under the new types: analyses that very tree again, without as many of those casts as it can.
 * Gives a notice if that makes a difference, and a warning for a cast that may now lose something.
 */
extern Node *gpml_infer_casts(Node *tree, const RangeTblEntry *source, List *casts);

#endif
