/*
 * losses.c
 *		Gives the definition of each graph that CASCADE has dropped.
 */
#include "postgres.h"

#include "fmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "common/objects.h"
#include "common/settings.h"
#include "ddl/holders.h"
#include "follow/columns.h"
#include "follow/migration.h"

typedef struct Doomed
{
	Oid graph;
	char *name;
	char *definition;
} Doomed;

static void
read_definition(void *argument)
{
	Doomed *doomed = argument;

	doomed->definition = TextDatumGetCString(
		OidFunctionCall1(gpml_function_oid("get_graph_def"), ObjectIdGetDatum(doomed->graph)));
}

static bool
is_noted(const GpmlMigration *migration, Oid graph)
{
	ListCell *cell;

	foreach(cell, migration->doomed)
		if (((Doomed *) lfirst(cell))->graph == graph)
			return true;
	return false;
}

/* A graph that is malformed has no definition to lose. */
void
gpml_note_graphs(GpmlMigration *migration, List *graphs)
{
	ListCell *cell;

	foreach(cell, graphs)
	{
		Doomed *doomed = palloc(sizeof(Doomed));

		*doomed = (Doomed){lfirst_oid(cell), get_rel_name(lfirst_oid(cell))};
		if (!is_noted(migration, doomed->graph) && gpml_attempt(read_definition, doomed) == NULL)
			migration->doomed = lappend(migration->doomed, doomed);
	}
}

void
gpml_note_doomed(GpmlMigration *migration, List *objects)
{
	gpml_note_graphs(migration, gpml_graphs_above(objects));
}

void
gpml_report_losses(const GpmlMigration *migration)
{
	bool could_keep = migration->drops_columns && !gpml_keep_graphs;
	ListCell *cell;

	foreach(cell, migration->doomed)
	{
		const Doomed *doomed = lfirst(cell);

		if (get_rel_name(doomed->graph) != NULL)
			continue;
		ereport(
			WARNING, errmsg("CASCADE has dropped property graph \"%s\"", doomed->name),
			errdetail("Its definition was:\n%s", doomed->definition),
			could_keep
				? errhint(
					  "With gpml.keep_graphs on, a column that is only a property is taken out of the graph instead.")
				: errhint(
					  "To keep a graph, first take what is to be dropped out of it with ALTER PROPERTY GRAPH."));
	}
}
