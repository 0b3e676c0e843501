/*
 * progress.c
 *		Keeps an algorithm's progress in the backend's status.
 */
#include "postgres.h"

#include "utils/backend_progress.h"

#include "algorithms/progress.h"

#define FIRST_WORD (PGSTAT_NUM_PROGRESS_PARAM - GPML_PROGRESS_WORDS)

/* No count of anything is negative, so no other user of these words has this in its top bits. */
#define SIGNATURE UINT64CONST(0xE791)

typedef enum Word
{
	WORD_CALL, /* the signature, the algorithm and the graph: 16, 16 and 32 bits */
	WORD_ROUND,
	WORD_STEP /* total and done: 32 bits each */
} Word;

static GpmlOuterProgress current;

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

	publish((GpmlOuterProgress){{(int64) (SIGNATURE << 48 | (uint64) algorithm << 32 | graph)}});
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
	publish((GpmlOuterProgress){{current.words[WORD_CALL], round, (int64) ((uint64) total << 32)}});
}

void
gpml_report_step(uint32 done)
{
	current.words[WORD_STEP] = (int64) ((uint64) current.words[WORD_STEP] >> 32 << 32 | done);
	publish(current);
}

bool
gpml_read_progress(const PgBackendStatus *backend, GpmlProgress *progress)
{
	const int64 *words = backend->st_progress_param + FIRST_WORD;

	*progress = (GpmlProgress){.graph = (Oid) words[WORD_CALL],
							   .algorithm = (uint16) ((uint64) words[WORD_CALL] >> 32),
							   .round = words[WORD_ROUND],
							   .done = (uint32) words[WORD_STEP],
							   .total = (uint32) ((uint64) words[WORD_STEP] >> 32)};
	return (uint64) words[WORD_CALL] >> 48 == SIGNATURE && backend->st_state != STATE_IDLE;
}
