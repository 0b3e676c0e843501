/*
 * read.c
 *		Chooses between the two kinds of reader.
 */
#include "postgres.h"

#include "optimizer/plancat.h"

#include "store/read/direct.h"
#include "store/read/planned.h"
#include "store/read/read.h"

GpmlReader *
gpml_reader_create(GpmlTable *table, List *expressions, List *quals, bool loose)
{
	GpmlStore *store = table->store;
	MemoryContext caller = MemoryContextSwitchTo(store->budget->context);
	GpmlReader *reader = NULL;

	if (table->direct)
		reader = gpml_direct_reader_create(table, expressions, quals, loose);
	if (reader == NULL)
		reader = gpml_planned_reader_create(table, expressions, quals);
	store->readers = lappend(store->readers, reader);
	MemoryContextSwitchTo(caller);
	return reader;
}

GpmlReader *
gpml_read_tids(GpmlTable *table, List *expressions, ItemPointerData *tids, uint32 count)
{
	GpmlReader *reader = gpml_reader_create(table, expressions, NIL, false);

	gpml_turn_to_tids(reader, tids, count);
	return reader;
}

double
gpml_estimate_rows(GpmlTable *table, double *work)
{
	BlockNumber pages;
	double rows;
	double visible;

	if (!table->direct)
	{
		const GpmlReader *reader = gpml_reader_create(table, NIL, NIL, false);

		*work = reader->work;
		return reader->rows;
	}
	estimate_rel_size(table->relation, NULL, &pages, &rows, &visible);
	*work = rows * GPML_WORK_SCANNED_ROW;
	return rows;
}
