/*
 * row_locks.h
 *		Refuses to plan a statement whose locking clause reaches a graph query.
 */
#ifndef GPML_ROW_LOCKS_H
#define GPML_ROW_LOCKS_H

extern void gpml_row_locks_init(void);

#endif
