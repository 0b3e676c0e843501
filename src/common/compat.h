/*
 * compat.h
 *		Every difference between the supported PostgreSQL versions.
 *
 * The other files are written to the newest interface.
 */
#ifndef GPML_COMPAT_H
#define GPML_COMPAT_H

#include "nodes/bitmapset.h"

/* Loops over a Bitmapset in rising order, declaring the variable. */
#define foreach_member(member, set)                                                                \
	for (int member = -1; (member = bms_next_member(set, member)) >= 0;)

#endif
