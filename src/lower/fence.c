/*
 * fence.c
 *		Keeps the planner from copying expressions without end.
 *
 * It pulls a level up by copying each column's expression to every place that
 * reads it.  After forty LETs that each read the last one twice, that would be a
 * trillion copies.  OFFSET 0 keeps a level where it is.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"

#include "lower/lower.h"

/* The most nodes by which pulling up its input may lengthen a level. */
#define MAX_GROWTH 20000

typedef struct Scale
{
	const GpmlLevel *input; /* or NULL, to count the nodes as they are */
	int depth;
	double nodes;
} Scale;

static double column_size(const GpmlLevel *level, int column);

static bool
count_nodes(Node *node, Scale *scale)
{
	const Var *var = (const Var *) node;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
	{
		CHECK_FOR_INTERRUPTS();
		scale->depth++;
		query_tree_walker((Query *) node, count_nodes, scale,
						  scale->depth == 0 ? QTW_IGNORE_RC_SUBQUERIES : 0);
		scale->depth--;
		return false;
	}
	if (scale->input != NULL && IsA(node, Var) && (int) var->varlevelsup == scale->depth &&
		var->varno == 1)
		scale->nodes += column_size(scale->input, var->varattno);
	else
		scale->nodes++;
	return expression_tree_walker(node, count_nodes, scale);
}

static double
size_over(const GpmlLevel *input, Node *node)
{
	Scale scale = {input, IsA(node, Query) ? -1 : 0};

	count_nodes(node, &scale);
	return scale.nodes;
}

/* A column that was added after the level was closed only passes one on. */
static double
column_size(const GpmlLevel *level, int column)
{
	check_stack_depth();
	if (level->query->limitOffset != NULL || level->query->setOperations != NULL)
		return 1;
	if (column <= list_length(level->sizes))
		return list_nth_int(level->sizes, column - 1);
	return size_over(
		level->input,
		(Node *) list_nth_node(TargetEntry, level->query->targetList, column - 1)->expr);
}

int
gpml_expression_size(Node *expression)
{
	return (int) Min(size_over(NULL, expression), INT_MAX);
}

void
gpml_fence_input(GpmlLevel *level)
{
	Query *input = level->input != NULL ? level->input->query : NULL;
	ListCell *cell;

	if (input != NULL && size_over(level->input, (Node *) level->query) >
							 size_over(NULL, (Node *) level->query) + MAX_GROWTH)
	{
		input->limitOffset = (Node *) makeConst(INT8OID, -1, InvalidOid, sizeof(int64),
												Int64GetDatum(0), false, FLOAT8PASSBYVAL);
		input->limitOption = LIMIT_OPTION_COUNT;
	}
	foreach(cell, level->query->targetList)
		level->sizes = lappend_int(
			level->sizes,
			(int) Min(size_over(level->input, (Node *) lfirst_node(TargetEntry, cell)->expr),
					  INT_MAX));
}
