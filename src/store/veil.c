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
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "common/verdicts.h"
#include "store/columns.h"
#include "store/veil.h"

/* All edges are tested in their order once this share of them has been, a list at a time. */
#define SIFTED_SHARE 32

typedef struct Test
{
	ExprState *state;
	Bitmapset *columns;
	const GpmlColumn *array; /* of the column, if it reads one; or NULL */
	GpmlMemo *memo;

	/* if it compares that with a value that no row has a part in */
	int strategy;
	ExprState *bound; /* until it has been evaluated */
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
} GpmlVeiledSide;

typedef struct Renumbering
{
	const GpmlTable *table;
	Bitmapset *columns;
} Renumbering;

static Node *
renumber(Node *node, void *context)
{
	Renumbering *renumbering = context;
	Var *column;

	if (node == NULL || !IsA(node, Var))
		return expression_tree_mutator(node, renumber, context);
	column = copyObject((Var *) node);
	column->varattno = (AttrNumber) (gpml_column_number(renumbering->table, node) + 1);
	Assert(column->varattno > 0);
	renumbering->columns = bms_add_member(renumbering->columns, column->varattno - 1);
	return (Node *) column;
}

static void
recognize_range(Test *test, const OpExpr *comparison)
{
	for (int side = 0; side < 2 && IsA(comparison, OpExpr) && list_length(comparison->args) == 2; side++)
	{
		Node *column = list_nth(comparison->args, side);
		Node *bound = list_nth(comparison->args, 1 - side);

		if (!IsA(column, Var) || contain_var_clause(bound))
			continue;
		test->strategy = gpml_range_strategy(comparison->opno, exprType(column), exprType(bound), side == 0);
		if (test->strategy != InvalidStrategy)
			test->bound = ExecInitExpr((Expr *) bound, NULL);
	}
}

static uint32
count_vertices(const void *vertices)
{
	return gpml_vertex_count(vertices);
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
		Expr *qual = expression_planner((Expr *) renumber(list_nth(table->source->veils, i), &renumbering));
		Test *test = &veil->tests[i];
		int column;

		test->state = ExecInitQual(list_make1(qual), NULL);
		test->columns = renumbering.columns;
		if (!bms_get_singleton_member(test->columns, &column))
			continue;
		test->array = &table->held[column].array;
		recognize_range(test, (OpExpr *) qual);
	}
	veil->context = CreateStandaloneExprContext();
	veil->context->ecxt_scantuple = MakeSingleTupleTableSlot(ExecTypeFromExprList(table->columns), &TTSOpsVirtual);
	ExecStoreAllNullTuple(veil->context->ecxt_scantuple);
	if (table->vertices)
		gpml_idmap_init(&veil->verdicts, count_vertices, table->vertices, table->store->budget);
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
	ResetExprContext(context);
	foreach_member(column, test->columns)
		slot->tts_values[column] = gpml_column_datum(table, id, column, &slot->tts_isnull[column]);
	passes = ExecQual(test->state, context);
	if (test->bound)
	{
		bool isnull;
		Datum bound = ExecEvalExpr(test->bound, context, &isnull);

		test->range = gpml_range_of(test->strategy, bound, isnull, exprType((Node *) test->bound->expr));
		test->bound = NULL;
	}
	MemoryContextSwitchTo(caller);
	return passes;
}

static inline bool
passes(GpmlTable *table, Test *test, GpmlId id)
{
	int64 value;
	int known;

	if (test->array == NULL || test->bound || !gpml_column_holds(test->array, id, &value))
		return evaluate(table, test, id);
	if (test->strategy != InvalidStrategy)
		return value >= test->range.low && value <= test->range.high && !gpml_is_null_in(test->array, value);
	known = gpml_recall(test->memo, value);
	if (known != 0)
		return known - 1;
	if (test->memo == NULL)
		test->memo = gpml_memo_create(table->store->budget);
	known = evaluate(table, test, id);
	gpml_memorize(test->memo, value, known);
	return known;
}

static inline bool
passes_all(GpmlTable *table, GpmlId id)
{
	for (int i = 0; i < table->veil->ntests; i++)
	{
		if (!passes(table, &table->veil->tests[i], id))
			return false;
	}
	return true;
}

bool
gpml_veils_show(GpmlTable *table, GpmlId id)
{
	GpmlVeil *veil = table->veil ? table->veil : (table->veil = make_veil(table));
	uint32 verdict;

	if (table->edges)
		return veil->hidden && id < table->edges->image->nrows ? !gpml_bit_is_set(veil->hidden, id) : passes_all(table, id);
	verdict = gpml_idmap_get(&veil->verdicts, id);
	if (verdict == 0)
	{
		verdict = passes_all(table, id) + 1;
		gpml_idmap_put(&veil->verdicts, id, verdict);
	}
	return verdict - 1;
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
	*adjacency = (GpmlAdjacency){own->nflat, own->offsets, own->vertices, own->edges, veiled->patched, true};
}

GpmlAdjacency *
gpml_shown_adjacency(GpmlEdgeSide *side)
{
	const GpmlEdges *edges = side->edges;
	GpmlBudget *budget = edges->table->store->budget;

	if (!gpml_is_veiled(edges->table) && !gpml_is_veiled(edges->sides[GPML_SOURCE].vertices->table) &&
		!gpml_is_veiled(edges->sides[GPML_DESTINATION].vertices->table))
		return &side->adjacency;
	if (side->veiled == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(budget->context);

		side->veiled = palloc(sizeof(GpmlVeiledSide));
		*side->veiled = (GpmlVeiledSide){.adjacency.veiled = true, .side = side};
		gpml_idmap_init(&side->veiled->numbers, count_vertices, side->vertices, budget);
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
	return number != 0 || (gpml_is_veiled(vertices->table) &&
		((!gpml_image_is_exact(vertices) && gpml_vertex_presence(vertices, vertex, &(GpmlRow){0}) != GPML_PRESENT) ||
		 !gpml_veils_show(vertices->table, vertex)));
}

static bool
is_patched(const GpmlAdjacency *adjacency, GpmlId vertex)
{
	return vertex >= adjacency->nflat || (adjacency->patched && gpml_bit_is_set(adjacency->patched, vertex));
}

/* Only the lists of vertices that are not patched are known to hold nothing but rows that are there. */
static void
test_all_edges(GpmlEdges *edges)
{
	GpmlTable *table = edges->table;
	const GpmlAdjacency *leaving = &edges->sides[GPML_SOURCE].adjacency;
	GpmlBudget *budget = table->store->budget;
	uint64 *hidden = gpml_budget_alloc(budget, budget->context, gpml_bitmap_size(edges->image->nrows), true);

	for (GpmlId vertex = 0; vertex < leaving->nflat; vertex++)
	{
		bool patched = is_patched(leaving, vertex);

		CHECK_FOR_INTERRUPTS();
		for (GpmlId edge = leaving->offsets[vertex]; edge < leaving->offsets[vertex + 1]; edge++)
		{
			if ((patched && (gpml_row_is_dead(&edges->dirt.delta, edge) || gpml_find_word(&edges->masked, edge) != GPML_NO_ENTRY)) ||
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

static inline bool
edge_is_shown(const GpmlEdgeSide *side, const GpmlNeighbours *all, uint32 place)
{
	return gpml_is_shown(side->edges->table, all->edges ? all->edges[place] : all->first_edge + place) &&
		   gpml_is_shown(side->edges->sides[1 - side->end].vertices->table, all->vertices[place]);
}

/* The first so many are known to be shown, and the next to be hidden. */
static GpmlNeighbours
copy_shown(const GpmlEdgeSide *side, const GpmlNeighbours *all, uint32 nshown)
{
	GpmlBudget *budget = side->edges->table->store->budget;
	Size size = 2 * sizeof(GpmlId) * (all->count - 1);
	GpmlId *vertices = MemoryContextAllocHuge(budget->context, size);
	GpmlId *edges = vertices + all->count - 1;
	uint32 count = 0;

	gpml_budget_note(budget, size);
	for (uint32 i = 0; i < all->count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (i == nshown || (i > nshown && !edge_is_shown(side, all, i)))
			continue;
		vertices[count] = all->vertices[i];
		edges[count++] = all->edges ? all->edges[i] : all->first_edge + i;
	}
	return (GpmlNeighbours){.vertices = vertices, .edges = edges, .count = count};
}

GpmlNeighbours
gpml_sift_edges(GpmlAdjacency *adjacency, GpmlId vertex, GpmlNeighbours all)
{
	GpmlVeiledSide *veiled = (GpmlVeiledSide *) adjacency;
	GpmlEdges *edges = veiled->side->edges;
	GpmlTable *table = edges->table;
	uint32 nshown = 0;

	gpml_follow_side(adjacency);
	veiled->nsifted += all.count;
	if (table->veil && table->veil->hidden == NULL && edges->state != GPML_EDGES_PROBING &&
		veiled->nsifted > edges->image->nrows / SIFTED_SHARE && reads_only_arrays(table))
		test_all_edges(edges);
	while (nshown < all.count && edge_is_shown(veiled->side, &all, nshown))
		nshown++;
	if (nshown == all.count && !is_patched(&veiled->side->adjacency, vertex))
	{
		veiled->patched[vertex / 64] &= ~(UINT64CONST(1) << (vertex % 64));
		return all;
	}
	veiled->lists = gpml_budget_grow(table->store->budget, table->store->budget->context, veiled->lists,
									 sizeof(GpmlNeighbours), &veiled->capacity, (uint64) veiled->nlists + 1, false);
	veiled->lists[veiled->nlists++] = nshown == all.count ? all : copy_shown(veiled->side, &all, nshown);
	gpml_idmap_put(&veiled->numbers, vertex, veiled->nlists);
	return veiled->lists[veiled->nlists - 1];
}
