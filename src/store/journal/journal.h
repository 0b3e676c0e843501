/*
 * journal.h
 *		A ring of the heap pages that committed transactions have changed, kept in an index.
 *
 * A position counts the entries ever made.  A transaction's entries precede its commit
 * record, so the head, read after taking a snapshot, covers all that the snapshot sees.
 */
#ifndef GPML_JOURNAL_H
#define GPML_JOURNAL_H

#include "storage/block.h"
#include "utils/relcache.h"

/* An entry for more pages than are worth listing. */
#define GPML_ALL_PAGES InvalidBlockNumber

/* The stamp is that of the entry before, and is random: no other journal or history has it. */
typedef struct GpmlPosition
{
	uint64 count;
	uint32 stamp;
} GpmlPosition;

static inline int
gpml_compare_pages(const void *a, const void *b)
{
	return (*(const BlockNumber *) a > *(const BlockNumber *) b) -
		   (*(const BlockNumber *) a < *(const BlockNumber *) b);
}

extern void gpml_begin_journal(Relation index, ForkNumber fork, uint32 npages);
extern void gpml_append_to_journal(Relation index, const BlockNumber *pages, uint32 count);

/* Returns false if writers have lapped it meanwhile. */
extern bool gpml_journal_head(Relation index, GpmlPosition *head);

/* Returns false if it no longer has the first position.  Copies the pages between the two, unless
 * to NULL. */
extern bool gpml_read_journal(Relation index, GpmlPosition from, GpmlPosition to,
							  BlockNumber *pages);

#endif
