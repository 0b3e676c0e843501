/*
 * veil.c
 *		Tests veils, and sifts the lists of edges.
 *
 * A veiled adjacency has the arrays of the table's own, but begins with every vertex
 * patched.  A vertex that proves to have no hidden edge is not patched any more.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "common/verdicts.h"
#include "store/columns.h"
#include "store/read/planned.h"
#include "store/veil.h"

/* All edges are tested in their order once this share of them has been, a list at a time. */
#define SIFTED_SHARE 8

typedef struct Test
{
	Expr *qual;
	ExprState *state; /* one of these is made at first use */
	GpmlReader *plan;
	Bitmapset *columns;
	const GpmlColumn *array; /* of the column, if it reads one; often empty */
	GpmlMemo *memo;

	/* if it just says that the column lies in a range, or outside one */
	bool is_range;
	bool negated;
	GpmlRange range;
} Test;

typedef struct GpmlVeil
{
	int ntests;
	Test *tests;
	ExprContext *context; /* its tuple has the table's columns */
	GpmlIdMap verdicts;	  /* of vertices: the answer plus one */
	uint64 *hidden;		  /* of edges: a bit for each in the image, once all have been tested */
} GpmlVeil;

typedef struct GpmlVeiledSide
{
	GpmlAdjacency adjacency;
	GpmlEdgeSide *side;
	uint64 *patched;
	GpmlIdMap numbers; /* by vertex: the place of its list, plus one */
	GpmlNeighbours *lists;
	uint32 nlists;
	uint32 capacity;
	uint64 nsifted;
	uint32 *places; /* in the list at hand, of the edges that have passed so far */
	uint32 nplaces;
} GpmlVeiledSide;

static const GpmlColumn no_array;

typedef struct Renumbering
{
	const GpmlTable *table;
	Bitmapset *columns;
} Renumbering;

static Node *
renumber(const Var *own, void *context)
{
	Renumbering *renumbering = context;
	Var *column = copyObject((Var *) own);

	column->varattno =
		(AttrNumber) (gpml_column_number(renumbering->table, (const Node *) own) + 1);
	Assert(column->varattno > 0);
	renumbering->columns = bms_add_member(renumbering->columns, column->varattno - 1);
	return (Node *) column;
}

static ExprState *
make_state(const GpmlTable *table, Expr *expression, bool is_qual)
{
	GpmlActing acting = gpml_act_as(&table->store->guard->opener);
	ExprState *state =
		is_qual ? ExecInitQual(list_make1(expression), NULL) : ExecInitExpr(expression, NULL);

	gpml_stop_acting(acting);
	return state;
}

/* An operand that no row has a part in, such as a setting, would be computed for every row. */
static void
fold_operands(GpmlTable *table, List *operands)
{
	ListCell *cell;

	foreach(cell, operands)
	{
		Node *operand = lfirst(cell);
		int16 length;
		bool by_value;
		bool isnull;
		Datum value;

		if (IsA(operand, Const) || contain_var_clause(operand))
			continue;
		value = ExecEvalExprSwitchContext(make_state(table, (Expr *) operand, false),
										  table->veil->context, &isnull);
		get_typlenbyval(exprType(operand), &length, &by_value);
		lfirst(cell) =
			makeConst(exprType(operand), exprTypmod(operand), exprCollation(operand), length,
					  isnull ? (Datum) 0 : datumCopy(value, by_value, length), isnull, by_value);
	}
}

static void
recognize_range(Test *test, const OpExpr *comparison)
{
	for (int side = 0; side < 2 && list_length(comparison->args) == 2; side++)
	{
		const Var *column = list_nth(comparison->args, side);
		const Const *bound = list_nth(comparison->args, 1 - side);
		int strategy;

		if (!IsA(column, Var) || !IsA(bound, Const) || bound->constisnull)
			continue;
		strategy =
			gpml_range_strategy(comparison->opno, column->vartype, bound->consttype, side == 0);
		test->negated = strategy == InvalidStrategy;
		if (test->negated)
			strategy = gpml_range_strategy(get_negator(comparison->opno), column->vartype,
										   bound->consttype, side == 0);
		test->is_range = strategy != InvalidStrategy;
		if (test->is_range)
			test->range = gpml_range_of(strategy, bound->constvalue, false, bound->consttype);
	}
}

/* This waits for the first row that comes to the test, as an error in an operand would. */
static void
prepare_test(GpmlTable *table, Test *test)
{
	MemoryContext caller = MemoryContextSwitchTo(table->store->budget->context);

	if (checkExprHasSubLink((Node *) test->qual))
		test->plan = gpml_planned_test_create(table, test->qual);
	else if (IsA(test->qual, ScalarArrayOpExpr))
		fold_operands(table, ((ScalarArrayOpExpr *) test->qual)->args);
	else if (IsA(test->qual, OpExpr))
	{
		fold_operands(table, ((OpExpr *) test->qual)->args);
		recognize_range(test, (OpExpr *) test->qual);
	}
	test->state = test->plan ? NULL : make_state(table, test->qual, true);
	MemoryContextSwitchTo(caller);
}

static GpmlVeil *
make_veil(GpmlTable *table)
{
	MemoryContext caller = MemoryContextSwitchTo(table->store->budget->context);
	GpmlActing acting = gpml_act_as(&table->store->guard->opener);
	GpmlVeil *veil = palloc0(sizeof(GpmlVeil));

	veil->ntests = list_length(table->source->veils);
	veil->tests = palloc0(veil->ntests * sizeof(Test));
	for (int i = 0; i < veil->ntests; i++)
	{
		Renumbering renumbering = {table};
		Expr *qual =
			(Expr *) gpml_map_columns(list_nth(table->source->veils, i), renumber, &renumbering);
		Test *test = &veil->tests[i];
		int column;

		test->qual = checkExprHasSubLink((Node *) qual) ? qual : expression_planner(qual);
		test->columns = renumbering.columns;
		test->array = bms_get_singleton_member(test->columns, &column) ? &table->held[column].array
																	   : &no_array;
	}
	veil->context = CreateStandaloneExprContext();
	veil->context->ecxt_scantuple =
		MakeSingleTupleTableSlot(ExecTypeFromExprList(table->columns), &TTSOpsVirtual);
	ExecStoreAllNullTuple(veil->context->ecxt_scantuple);
	if (table->vertices)
		gpml_idmap_init(&veil->verdicts, gpml_vertex_limit, table->vertices, table->store->budget);
	gpml_stop_acting(acting);
	MemoryContextSwitchTo(caller);
	return veil;
}

void
gpml_close_veil(GpmlTable *table)
{
	if (table->veil)
		FreeExprContext(table->veil->context, true);
}

static bool
evaluate(GpmlTable *table, Test *test, GpmlId id)
{
	ExprContext *context = table->veil->context;
	TupleTableSlot *slot = context->ecxt_scantuple;
	MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	bool passes;

	CHECK_FOR_INTERRUPTS();
	if (test->state == NULL && test->plan == NULL)
		prepare_test(table, test);
	ResetExprContext(context);
	foreach_member(column, test->columns)
		slot->tts_values[column] = gpml_column_datum(table, id, column, &slot->tts_isnull[column]);
	passes = test->plan ? gpml_planned_test(test->plan, slot) : ExecQual(test->state, context);

	MemoryContextSwitchTo(caller);
	return passes;
}

static bool
evaluate_value(GpmlTable *table, Test *test, GpmlId id, int64 value)
{
	bool passes = evaluate(table, test, id);

	if (test->memo == NULL)
		test->memo = gpml_memo_create(table->store->budget);
	gpml_memorize(test->memo, value, passes);
	return passes;
}

/* "known" is a copy of the test, which the compiler can keep in registers through a loop. */
static pg_attribute_always_inline bool
passes(GpmlTable *table, Test *test, const Test *known, const GpmlColumn *array, GpmlId id)
{
	int64 value;
	int answer;

	if (unlikely(!gpml_column_holds(array, id, &value)))
		return evaluate(table, test, id);
	if (known->is_range)
		return (((value >= known->range.low) & (value <= known->range.high)) ^ known->negated) &
			   !gpml_is_null_in(array, value);
	answer = gpml_recall(test->memo, value);
	return answer != 0 ? answer - 1 : evaluate_value(table, test, id, value);
}

static inline bool
passes_all(GpmlTable *table, GpmlId id)
{
	for (Test *test = table->veil->tests; test < table->veil->tests + table->veil->ntests; test++)
	{
		if (!passes(table, test, test, test->array, id))
			return false;
	}
	return true;
}

bool
gpml_veils_show(GpmlTable *table, GpmlId id)
{
	GpmlVeil *veil = table->veil ? table->veil : (table->veil = make_veil(table));
	uint32 verdict;

	Assert(table->vertices != NULL);
	verdict = gpml_idmap_get(&veil->verdicts, id);
	if (verdict == 0)
	{
		verdict = passes_all(table, id) + 1;
		gpml_idmap_put(&veil->verdicts, id, verdict);
	}
	return verdict - 1;
}

bool
gpml_find_shown_ends(GpmlEdges *edges, const Datum *values, const bool *nulls, GpmlId *ends)
{
	for (int end = GPML_SOURCE; end <= GPML_DESTINATION; end++)
	{
		ends[end] = gpml_find_end(&edges->sides[end], values, nulls);
		if (ends[end] == GPML_NO_ID || !gpml_is_shown(edges->sides[end].vertices->table, ends[end]))
			return false;
	}
	return true;
}

GpmlEdgeSide *
gpml_side_behind(const GpmlAdjacency *adjacency)
{
	Assert(adjacency->veiled);
	return ((const GpmlVeiledSide *) adjacency)->side;
}

void
gpml_follow_side(GpmlAdjacency *adjacency)
{
	GpmlVeiledSide *veiled = (GpmlVeiledSide *) adjacency;
	const GpmlAdjacency *own = &veiled->side->adjacency;
	GpmlBudget *budget = veiled->side->edges->table->store->budget;
	Size size = gpml_bitmap_size(own->nflat);

	if (own->nflat == adjacency->nflat)
		return;
	veiled->patched = memset(gpml_budget_alloc(budget, budget->context, size, false), 0xFF, size);
	*adjacency =
		(GpmlAdjacency){own->nflat, own->offsets, own->vertices, own->edges, veiled->patched, true};
}

GpmlAdjacency *
gpml_shown_adjacency(GpmlEdgeSide *side)
{
	const GpmlEdges *edges = side->edges;
	GpmlBudget *budget = edges->table->store->budget;

	if (!gpml_is_veiled(edges->table) &&
		!gpml_is_veiled(edges->sides[GPML_SOURCE].vertices->table) &&
		!gpml_is_veiled(edges->sides[GPML_DESTINATION].vertices->table))
		return &side->adjacency;
	if (side->veiled == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(budget->context);

		side->veiled = palloc(sizeof(GpmlVeiledSide));
		*side->veiled = (GpmlVeiledSide){.adjacency.veiled = true, .side = side};
		gpml_idmap_init(&side->veiled->numbers, gpml_vertex_limit, side->vertices, budget);
		MemoryContextSwitchTo(caller);
	}
	gpml_follow_side(&side->veiled->adjacency);
	return &side->veiled->adjacency;
}

/* A hidden vertex has no edges, and nothing is read to find that out. */
bool
gpml_recall_shown(GpmlAdjacency *adjacency, GpmlId vertex, GpmlNeighbours *shown)
{
	const GpmlVeiledSide *veiled = (GpmlVeiledSide *) adjacency;
	GpmlVertices *vertices = veiled->side->vertices;
	uint32 number = gpml_idmap_get(&veiled->numbers, vertex);

	*shown = number != 0 ? veiled->lists[number - 1] : (GpmlNeighbours){0};
	return number != 0 ||
		   (gpml_is_veiled(vertices->table) &&
			((!gpml_image_is_exact(vertices) &&
			  gpml_vertex_presence(vertices, vertex, &(GpmlRow){0}) != GPML_PRESENT) ||
			 !gpml_veils_show(vertices->table, vertex)));
}

static bool
is_patched(const GpmlAdjacency *adjacency, GpmlId vertex)
{
	return vertex >= adjacency->nflat ||
		   (adjacency->patched && gpml_bit_is_set(adjacency->patched, vertex));
}

/* Only the lists of vertices that are not patched are known to hold nothing but rows that are
 * there. */
static void
test_all_edges(GpmlEdges *edges)
{
	GpmlTable *table = edges->table;
	const GpmlAdjacency *leaving = &edges->sides[GPML_SOURCE].adjacency;
	GpmlBudget *budget = table->store->budget;
	uint64 *hidden =
		gpml_budget_alloc(budget, budget->context, gpml_bitmap_size(edges->image->nrows), true);

	for (GpmlId vertex = 0; vertex < leaving->nflat; vertex++)
	{
		bool patched = is_patched(leaving, vertex);

		CHECK_FOR_INTERRUPTS();
		for (GpmlId edge = leaving->offsets[vertex]; edge < leaving->offsets[vertex + 1]; edge++)
		{
			if ((patched && (gpml_row_is_dead(&edges->dirt.delta, edge) ||
							 gpml_find_word(&edges->masked, edge) != GPML_NO_ENTRY)) ||
				passes_all(table, edge))
				continue;
			gpml_set_bit(hidden, edge);
		}
	}
	table->veil->hidden = hidden;
}

static bool
reads_only_arrays(const GpmlTable *table)
{
	for (int i = 0; i < table->veil->ntests; i++)
	{
		foreach_member(column, table->veil->tests[i].columns)
		{
			if (table->held[column].array.count == 0)
				return false;
		}
	}
	return true;
}

/* These keep the places of the edges that pass, and return how many there are. */
static uint32
sift_by_test(GpmlTable *table, Test *test, const GpmlNeighbours all, uint32 *places, uint32 count)
{
	const Test known = *test;
	const GpmlColumn array = *test->array;
	uint32 kept = 0;

	for (uint32 i = 0; i < count; i++)
	{
		uint32 place = places[kept] = places[i];

		kept += passes(table, test, &known, &array,
					   all.edges ? all.edges[place] : all.first_edge + place);
	}
	return kept;
}

static uint32
sift_by_veils(GpmlTable *table, const GpmlNeighbours all, uint32 *places, uint32 count)
{
	GpmlVeil *veil = table->veil ? table->veil : (table->veil = make_veil(table));
	uint32 kept = 0;

	if (veil->hidden == NULL)
	{
		for (int i = 0; i < veil->ntests; i++)
			count = sift_by_test(table, &veil->tests[i], all, places, count);
		return count;
	}
	for (uint32 i = 0, nrows = table->edges->image->nrows; i < count; i++)
	{
		uint32 place = places[kept] = places[i];
		GpmlId edge = all.edges ? all.edges[place] : all.first_edge + place;

		kept += edge < nrows ? !gpml_bit_is_set(veil->hidden, edge) : passes_all(table, edge);
	}
	return kept;
}

static uint32
sift_by_vertices(GpmlTable *vertices, const GpmlNeighbours all, uint32 *places, uint32 count)
{
	uint32 kept = 0;

	for (uint32 i = 0; i < count; i++)
	{
		uint32 place = places[kept] = places[i];

		kept += gpml_veils_show(vertices, all.vertices[place]);
	}
	return kept;
}

static GpmlNeighbours
copy_edges(GpmlBudget *budget, const GpmlNeighbours all, const uint32 *places, uint32 count)
{
	GpmlId *vertices = MemoryContextAllocHuge(budget->context, 2 * sizeof(GpmlId) * count);
	GpmlId *edges = vertices + count;

	gpml_budget_note(budget, 2 * sizeof(GpmlId) * count);
	for (uint32 i = 0; i < count; i++)
	{
		vertices[i] = all.vertices[places[i]];
		edges[i] = all.edges ? all.edges[places[i]] : all.first_edge + places[i];
	}
	return (GpmlNeighbours){.vertices = vertices, .edges = edges, .count = count};
}

GpmlNeighbours
gpml_sift_edges(GpmlAdjacency *adjacency, GpmlId vertex, GpmlNeighbours all)
{
	GpmlVeiledSide *veiled = (GpmlVeiledSide *) adjacency;
	GpmlEdges *edges = veiled->side->edges;
	GpmlTable *table = edges->table;
	GpmlTable *far = edges->sides[1 - veiled->side->end].vertices->table;
	GpmlBudget *budget = table->store->budget;
	uint32 count = all.count;

	CHECK_FOR_INTERRUPTS();
	gpml_follow_side(adjacency);
	veiled->nsifted += all.count;
	if (table->veil && table->veil->hidden == NULL && edges->state != GPML_EDGES_PROBING &&
		veiled->nsifted > edges->image->nrows / SIFTED_SHARE && reads_only_arrays(table))
		test_all_edges(edges);
	if (count > veiled->nplaces)
		veiled->places = gpml_budget_grow(budget, budget->context, veiled->places, sizeof(uint32),
										  &veiled->nplaces, count, false);
	for (uint32 i = 0; i < count; i++)
		veiled->places[i] = i;

	/* A probe has tested its rows. */
	if (gpml_is_veiled(table) && edges->state != GPML_EDGES_PROBING)
		count = sift_by_veils(table, all, veiled->places, count);
	if (gpml_is_veiled(far))
		count = sift_by_vertices(far, all, veiled->places, count);

	if (count == all.count && !is_patched(&veiled->side->adjacency, vertex))
	{
		veiled->patched[vertex / 64] &= ~(UINT64CONST(1) << (vertex % 64));
		return all;
	}
	if (veiled->nlists == veiled->capacity)
		veiled->lists =
			gpml_budget_grow(budget, budget->context, veiled->lists, sizeof(GpmlNeighbours),
							 &veiled->capacity, (uint64) veiled->nlists + 1, false);
	veiled->lists[veiled->nlists++] =
		count == all.count ? all : copy_edges(budget, all, veiled->places, count);
	gpml_idmap_put(&veiled->numbers, vertex, veiled->nlists);
	return veiled->lists[veiled->nlists - 1];
}
