/*
 * seeds.c
 *		Offers the vertices at which a search begins.
 *
 * The conditions on them are handed to the store, which can then use an index.
 * In a parallel scan each worker lists them all, divides them into the same
 * shares by the hash of their keys, and claims one share at a time.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "executor/lookahead.h"
#include "executor/state.h"

#define NSHARES 512
#define MAX_PEEKED 64
#define NO_SEED PG_UINT32_MAX

typedef struct TableSeeds
{
	int table;
	GpmlVertexScan *vertices;
	GpmlIdentified *identified;	  /* or NULL */
	bool is_identified;			  /* that serves in place of the scan, this time */
	GpmlVertexScan *by_outer_key; /* made at first use */
	List *parameters;			  /* ExprStates */
	Datum *values;
	bool *nulls;
} TableSeeds;

typedef struct SharedSeed
{
	GpmlElement vertex;
	uint32 next; /* in its share */
} SharedSeed;

typedef struct Seeds
{
	GpmlChooser chooser;
	GpmlScan *scan;
	Bitmapset *variables;
	List *conditions;
	bool outermost;
	TableSeeds *tables;
	int ntables;
	int current;
	MemoryContext value_context; /* of the parameters; made if there are any */

	SharedSeed *listed;
	uint32 capacity;
	uint32 *shares; /* the first seed of each */
	uint32 next_listed;

	GpmlElement *peeked; /* still to offer, in order */
	int npeeked;
} Seeds;

static void
prepare_table(Seeds *seeds, TableSeeds *table)
{
	GpmlScan *scan = seeds->scan;
	MemoryContext caller = MemoryContextSwitchTo(scan->budget->context);
	List *parameters = NIL;
	List *pushed = NIL;
	ListCell *cell;

	foreach(cell, seeds->conditions)
	{
		Expr *expression = scan->evaluations[((GpmlCondition *) lfirst(cell))->number].expression;
		double count;
		Expr *identifiers = gpml_sought_identifiers(scan->query, (Node *) expression, INDEX_VAR,
													seeds->variables, table->table, &count);

		if (identifiers && table->identified == NULL)
			table->identified = gpml_identified_create(scan, table->table, identifiers);
		expression = gpml_condition_on_table(scan->query, expression, INDEX_VAR, seeds->variables,
											 table->table, &parameters);
		if (expression)
			pushed = lappend(pushed, expression);
	}
	table->vertices = gpml_vertex_scan_create(scan->store, table->table, pushed);
	foreach(cell, parameters)
		table->parameters = lappend(table->parameters, gpml_init_late(scan, lfirst(cell)));
	table->values = palloc(list_length(parameters) * sizeof(Datum));
	table->nulls = palloc(list_length(parameters) * sizeof(bool));
	if ((parameters || table->identified) && seeds->value_context == NULL)
		seeds->value_context = AllocSetContextCreate(CurrentMemoryContext, "gpml seed parameters",
													 ALLOCSET_SMALL_SIZES);
	MemoryContextSwitchTo(caller);
}

/* The parameters' values must outlast the table's scan. */
static void
start_table(Seeds *seeds, TableSeeds *table)
{
	GpmlScan *scan = seeds->scan;
	ListCell *cell;

	if (table->vertices == NULL)
		prepare_table(seeds, table);
	if (table->parameters || table->identified)
	{
		MemoryContext caller = MemoryContextSwitchTo(seeds->value_context);

		MemoryContextReset(seeds->value_context);
		foreach(cell, seeds->conditions)
			gpml_load_refs(scan, lfirst(cell), seeds->variables, GPML_NOW);
		foreach(cell, table->parameters)
			table->values[foreach_current_index(cell)] = ExecEvalExpr(
				lfirst(cell), scan->scratch, &table->nulls[foreach_current_index(cell)]);
		table->is_identified = table->identified && gpml_identified_start(scan, table->identified);
		MemoryContextSwitchTo(caller);
	}
	if (!table->is_identified)
		gpml_vertex_scan_start(table->vertices, table->values, table->nulls);
}

static GpmlElement
next_in_table(Seeds *seeds)
{
	TableSeeds *table = seeds->current >= 0 && seeds->current < seeds->ntables
							? &seeds->tables[seeds->current]
							: NULL;
	GpmlId id = table == NULL		   ? GPML_NO_ID
				: table->is_identified ? gpml_identified_next(table->identified)
									   : gpml_vertex_scan_next(table->vertices);

	return id == GPML_NO_ID ? GPML_NO_ELEMENT : gpml_element(table->table, id);
}

static GpmlElement
next_vertex(Seeds *seeds)
{
	GpmlElement vertex;

	while ((vertex = next_in_table(seeds)) == GPML_NO_ELEMENT && ++seeds->current < seeds->ntables)
		start_table(seeds, &seeds->tables[seeds->current]);
	return vertex;
}

static uint32
hash_key(GpmlScan *scan, GpmlElement vertex)
{
	MemoryContext caller = MemoryContextSwitchTo(scan->scratch->ecxt_per_tuple_memory);
	Datum *values;
	bool *nulls;
	const Oid *types;
	uint32 hash = 0;
	int count;

	ResetExprContext(scan->scratch);
	count = gpml_store_key(scan->store, gpml_table_of(vertex), gpml_id_of(vertex), &values, &nulls,
						   &types);
	for (int i = 0; i < count; i++)
	{
		int16 length;
		bool by_value;

		if (nulls[i])
			continue;
		get_typlenbyval(types[i], &length, &by_value);
		if (by_value)
			hash = hash_combine(hash, murmurhash32(length < 4 ? DatumGetUInt8(values[i])
															  : DatumGetUInt32(values[i])));
		else
			hash = hash_combine(hash, datum_image_hash(values[i], false, length));
	}
	MemoryContextSwitchTo(caller);
	return hash;
}

static void
divide_into_shares(Seeds *seeds)
{
	GpmlBudget *budget = seeds->scan->budget;
	GpmlElement vertex;

	if (seeds->shares == NULL)
		seeds->shares = MemoryContextAlloc(budget->context, NSHARES * sizeof(uint32));
	memset(seeds->shares, -1, NSHARES * sizeof(uint32));
	for (uint32 count = 0; (vertex = next_vertex(seeds)) != GPML_NO_ELEMENT; count++)
	{
		uint32 *share = &seeds->shares[hash_key(seeds->scan, vertex) % NSHARES];

		CHECK_FOR_INTERRUPTS();
		GPML_RESERVE(budget, seeds->listed, seeds->capacity, count + 1);
		seeds->listed[count] = (SharedSeed){vertex, *share};
		*share = count;
	}
	seeds->next_listed = NO_SEED;
}

static GpmlElement
next_shared_vertex(Seeds *seeds)
{
	const SharedSeed *seed;

	while (seeds->next_listed == NO_SEED)
	{
		uint32 share = pg_atomic_fetch_add_u32(&seeds->scan->shared->next_share, 1);

		if (share >= NSHARES)
			return GPML_NO_ELEMENT;
		seeds->next_listed = seeds->shares[share];
	}
	seed = &seeds->listed[seeds->next_listed];
	seeds->next_listed = seed->next;
	return seed->vertex;
}

static bool
is_shared(const Seeds *seeds)
{
	return seeds->outermost && seeds->scan->shared != NULL;
}

static void
seeds_start(GpmlChooser *chooser, GpmlMachine *machine)
{
	Seeds *seeds = (Seeds *) chooser;

	seeds->current = -1;
	seeds->npeeked = 0;
	if (is_shared(seeds))
		divide_into_shares(seeds);
}

static bool
seeds_next(GpmlChooser *chooser, GpmlMachine *machine)
{
	Seeds *seeds = (Seeds *) chooser;

	if (seeds->npeeked == 0)
		machine->registers.vertex =
			is_shared(seeds) ? next_shared_vertex(seeds) : next_vertex(seeds);
	else
	{
		machine->registers.vertex = seeds->peeked[0];
		memmove(seeds->peeked, seeds->peeked + 1, --seeds->npeeked * sizeof(GpmlElement));
	}
	return machine->registers.vertex != GPML_NO_ELEMENT;
}

/* Returns NULL unless the outer key is all that the comparison needs besides the table. */
static GpmlVertexScan *
scan_by_outer_key(Seeds *seeds, int table)
{
	GpmlScan *scan = seeds->scan;
	OpExpr *comparison =
		copyObject((OpExpr *) scan->evaluations[scan->spec.key_condition].expression);
	ListCell *key = list_nth_cell(comparison->args, scan->spec.key_side);
	List *parameters = NIL;
	Expr *pushed;

	lfirst(key) = makeVar(OUTER_VAR, 1, exprType(lfirst(key)), -1, exprCollation(lfirst(key)), 0);
	pushed = gpml_condition_on_table(scan->query, (Expr *) comparison, INDEX_VAR, seeds->variables,
									 table, &parameters);
	return pushed && list_length(parameters) == 1
			   ? gpml_vertex_scan_create(scan->store, table, list_make1(pushed))
			   : NULL;
}

/* The starts in the current table that the next outer rows will give. */
static int
peek_at_rescans(Seeds *seeds, GpmlElement *vertices, int limit)
{
	GpmlScan *scan = seeds->scan;
	GpmlLookahead *lookahead = gpml_find_lookahead(scan->node.ss.ps.state, scan->spec.lookahead);
	TableSeeds *table = &seeds->tables[Min(seeds->current, seeds->ntables - 1)];
	NullableDatum key;
	int count = 0;

	if (lookahead == NULL || !seeds->outermost)
		return 0;
	if (table->by_outer_key == NULL)
		table->by_outer_key = scan_by_outer_key(seeds, table->table);
	for (int i = 0; table->by_outer_key && count < limit && gpml_key_ahead(lookahead, i, &key); i++)
	{
		GpmlId id;

		gpml_vertex_scan_start(table->by_outer_key, &key.value, &key.isnull);
		while (count < limit && (id = gpml_vertex_scan_next(table->by_outer_key)) != GPML_NO_ID)
			vertices[count++] = gpml_element(table->table, id);
	}
	return count;
}

/* It stays within the current table, since starting another reads variables that may be hidden. */
static int
seeds_peek(GpmlChooser *chooser, GpmlElement *vertices, int limit, bool rescans)
{
	Seeds *seeds = (Seeds *) chooser;
	int count;

	if (seeds->peeked == NULL)
		seeds->peeked =
			MemoryContextAlloc(seeds->scan->budget->context, MAX_PEEKED * sizeof(GpmlElement));
	limit = Min(limit, MAX_PEEKED);
	while (seeds->npeeked < limit)
	{
		GpmlElement vertex = is_shared(seeds) ? next_shared_vertex(seeds) : next_in_table(seeds);

		if (vertex == GPML_NO_ELEMENT)
			break;
		seeds->peeked[seeds->npeeked++] = vertex;
	}
	count = Min(limit, seeds->npeeked);
	memcpy(vertices, seeds->peeked, count * sizeof(GpmlElement));
	return rescans ? count + peek_at_rescans(seeds, vertices + count, limit - count) : count;
}

GpmlChooser *
gpml_make_seeds(GpmlHost *host, Bitmapset *tables, Bitmapset *variables, List *conditions,
				bool outermost)
{
	Seeds *seeds = palloc(sizeof(Seeds));

	*seeds = (Seeds){.chooser = {.start = seeds_start, .next = seeds_next, .peek = seeds_peek},
					 .scan = gpml_scan_of(host),
					 .variables = variables,
					 .conditions = conditions,
					 .outermost = outermost};
	seeds->tables = palloc0(bms_num_members(tables) * sizeof(TableSeeds));
	foreach_member(table, tables)
		seeds->tables[seeds->ntables++].table = table;
	return &seeds->chooser;
}

char *
gpml_describe_seeds(GpmlChooser *chooser)
{
	Seeds *seeds = (Seeds *) chooser;
	const GpmlQuery *query = seeds->scan->query;
	StringInfo text = makeStringInfo();

	foreach_member(variable, seeds->variables)
	{
		if (query->variables[variable].name)
			appendStringInfo(text, "%s in ", quote_identifier(query->variables[variable].name));
		if (text->len > 0)
			break;
	}
	for (int i = 0; i < seeds->ntables; i++)
	{
		TableSeeds *table = &seeds->tables[i];

		if (table->vertices == NULL)
			prepare_table(seeds, table);
		appendStringInfo(text, "%s%s (%s)", i > 0 ? ", " : "",
						 quote_identifier(query->graph->tables[table->table].alias),
						 table->identified ? "by ELEMENT_ID"
										   : gpml_vertex_scan_describe(table->vertices));
	}
	if (seeds->ntables == 0)
		appendStringInfoString(text, "no table");
	return text->data;
}
