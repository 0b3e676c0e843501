/*
 * progress.c
 *		Keeps an algorithm's progress in the backend's status.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/backend_progress.h"

#include "algorithms/progress.h"

#define FIRST_WORD (PGSTAT_NUM_PROGRESS_PARAM - GPML_PROGRESS_WORDS)

/* No count of anything is negative, so no other user of these words has this in its top bits. */
#define SIGNATURE 0xE791U

typedef enum Word
{
	WORD_CALL,	/* the signature, the algorithm and the graph: 16, 16 and 32 bits */
	WORD_ROUND, /* the process and the round: 32 bits each */
	WORD_STEP	/* total and done: 32 bits each */
} Word;

static GpmlOuterProgress current;

static int64
pair(uint32 high, uint32 low)
{
	return (int64) ((uint64) high << 32 | low);
}

static uint32
high_half(int64 word)
{
	return (uint32) ((uint64) word >> 32);
}

static void
publish(GpmlOuterProgress progress)
{
	static const int places[] = {FIRST_WORD, FIRST_WORD + 1, FIRST_WORD + 2};

	current = progress;
	pgstat_progress_update_multi_param(GPML_PROGRESS_WORDS, places, current.words);
}

GpmlOuterProgress
gpml_begin_progress(Oid graph, int algorithm)
{
	GpmlOuterProgress outer = current;

	publish((GpmlOuterProgress){{pair(SIGNATURE << 16 | algorithm, graph), pair(MyProcPid, 0)}});
	return outer;
}

void
gpml_end_progress(const GpmlOuterProgress *outer)
{
	publish(*outer);
}

void
gpml_report_round(int64 round, uint32 total)
{
	publish((GpmlOuterProgress){
		{current.words[WORD_CALL], pair(MyProcPid, Min(round, PG_UINT32_MAX)), pair(total, 0)}});
}

void
gpml_report_step(uint32 done)
{
	current.words[WORD_STEP] = pair(high_half(current.words[WORD_STEP]), done);
	publish(current);
}

/* A backend that is terminated leaves its words to the next one in its place. */
bool
gpml_read_progress(const PgBackendStatus *backend, GpmlProgress *progress)
{
	const int64 *words = backend->st_progress_param + FIRST_WORD;

	*progress = (GpmlProgress){.graph = (Oid) words[WORD_CALL],
							   .algorithm = (uint16) high_half(words[WORD_CALL]),
							   .round = (uint32) words[WORD_ROUND],
							   .done = (uint32) words[WORD_STEP],
							   .total = high_half(words[WORD_STEP])};
	if (progress->total > 0)
		progress->done = Min(progress->done, progress->total);
	return high_half(words[WORD_CALL]) >> 16 == SIGNATURE &&
		   high_half(words[WORD_ROUND]) == (uint32) backend->st_procpid;
}
