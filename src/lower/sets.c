/*
 * sets.c
 *		Lowers UNION, INTERSECT and EXCEPT.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/analyze.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "rewrite/rewriteManip.h"

#include "lower/lower.h"

/* An unlikely name, since a dump shows it around the user's subqueries. */
#define SHARED_NAME "incoming bindings"

/* A block, and the flow as it left it. */
typedef struct Branch
{
	const GpmlBlock *block;
	GpmlLevel *level;
	List *names;
	List *order;
	List *columns;
} Branch;

typedef struct Set
{
	GpmlRowFlow *flow;
	List *branches;
	Bitmapset *elements; /* the columns that stay elements */
	SetOperationStmt shape;
} Set;

static const char *
operation_name(const GpmlBlock *block)
{
	return block->operation == SETOP_UNION	  ? "UNION"
		   : block->operation == SETOP_EXCEPT ? "EXCEPT"
											  : "INTERSECT";
}

static const GpmlBlock *
second_block(const Set *set)
{
	return ((Branch *) lsecond(set->branches))->block;
}

static void
enter(GpmlRowFlow *flow, const Branch *branch)
{
	flow->level = branch->level;
	flow->binder->pstate = branch->level->pstate;
	flow->names = branch->names;
}

static GpmlName *
name_in(const Branch *branch, int column)
{
	return list_nth(branch->names, column);
}

/*
 * All blocks read the same rows, so those become a common table expression.  The planner finds no
 * keys through one, so a vertex passes as its id.
 */
static GpmlLevel *
share_input(GpmlRowFlow *flow)
{
	List *vertices = NIL;
	GpmlLevel *input;
	ListCell *cell;

	foreach(cell, flow->names)
	{
		GpmlName *name = lfirst(cell);

		if (name->kind != GPML_NAME_VARIABLE || !name->is_element || name->is_edge)
			continue;
		name->value.expression =
			gpml_read_target(gpml_find_target(flow->level, gpml_name_id(flow, name, -1)));
		name->kind = GPML_NAME_ELEMENT;
		name->owner = NULL;
		vertices = lappend(vertices, name);
	}
	if (vertices != NIL)
		gpml_next_level(flow);
	foreach(cell, vertices)
		((GpmlName *) lfirst(cell))->value.level = flow->level;
	input = gpml_close_level(flow);
	input->shared = makeNode(CommonTableExpr);
	input->shared->ctename = SHARED_NAME;
	input->shared->ctequery = (Node *) input->query;
	input->shared->location = -1;
	return input;
}

static Branch *
lower_branch(GpmlRowFlow *flow, const GpmlRowFlow *before, GpmlLevel *input, const GpmlBlock *block)
{
	Branch *branch = palloc(sizeof(Branch));
	ListCell *cell;

	flow->graph = before->graph;
	flow->dropped = list_copy(before->dropped);
	flow->order = before->order;
	flow->latest = NULL;
	flow->names = NIL;
	foreach(cell, before->names)
		flow->names =
			lappend(flow->names, memcpy(palloc(sizeof(GpmlName)), lfirst(cell), sizeof(GpmlName)));
	gpml_begin_level(flow, input);
	gpml_lower_block(flow, block);
	*branch =
		(Branch){block, flow->level, flow->names, block->result->order != NIL ? flow->order : NIL};
	return branch;
}

/* Columns pair by name if the blocks have the same names, and otherwise by position. */
static void
align(const Set *set, Branch *branch)
{
	const Branch *first = linitial(set->branches);
	List *left = list_copy(branch->names);
	List *aligned = NIL;
	ListCell *cell;
	ListCell *other;

	if (list_length(branch->names) != list_length(first->names))
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("each block of %s must have the same number of columns",
					   operation_name(branch->block)),
				errdetail("The first has %d, and this one has %d.", list_length(first->names),
						  list_length(branch->names)),
				parser_errposition(set->flow->hooks, branch->block->result->all.first->start));
	foreach(cell, first->names)
	{
		CHECK_FOR_INTERRUPTS();
		foreach(other, left)
			if (strcmp(((GpmlName *) lfirst(cell))->name, ((GpmlName *) lfirst(other))->name) == 0)
				break;
		if (other == NULL || strcmp(((GpmlName *) lfirst(cell))->name, "?column?") == 0)
			return;
		aligned = lappend(aligned, lfirst(other));
		left = list_delete_cell(left, other);
	}
	branch->names = aligned;
}

static bool
compares_rows(const Set *set)
{
	ListCell *cell;

	for_each_from(cell, set->branches, 1)
	{
		const GpmlBlock *block = ((Branch *) lfirst(cell))->block;

		if (block->operation != SETOP_UNION || !block->all)
			return true;
	}
	return false;
}

/* Two graphs may give one row different ids, and different jsonb. */
static void
check_graphs(const Set *set, int column, bool is_last)
{
	Oid graph = InvalidOid;
	ListCell *cell;

	foreach(cell, !is_last || compares_rows(set) ? set->branches : NIL)
	{
		const Branch *branch = lfirst(cell);
		const GpmlName *name = name_in(branch, column);

		if (name->is_element && OidIsValid(graph) && name->graph != graph)
			ereport(
				ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("%s cannot combine elements of two graphs", operation_name(branch->block)),
				errhint(
					"Return their properties, or end one block with a USE and MATCH that find its element in the other graph."),
				parser_errposition(set->flow->hooks, branch->block->result->all.first->start));
		graph = name->is_element ? name->graph : graph;
	}
}

static bool
stays_element(const Set *set, int column)
{
	const GpmlName *first = name_in(linitial(set->branches), column);
	ListCell *cell;

	foreach(cell, set->branches)
	{
		const GpmlName *name = name_in(lfirst(cell), column);

		if (!name->is_element || name->is_edge != first->is_edge || name->graph != first->graph)
			return false;
	}
	return true;
}

static void
read_columns(const Set *set, Branch *branch)
{
	GpmlRowFlow *flow = set->flow;
	ListCell *cell;

	enter(flow, branch);
	gpml_keep_values(flow, set->elements);
	branch->level = flow->level;
	foreach(cell, branch->names)
	{
		const GpmlName *name = lfirst(cell);
		int location = branch->block->result->all.first->start;

		branch->columns = lappend(branch->columns,
								  name->is_element		  ? gpml_name_id(flow, name, location)
								  : name->literal != NULL ? copyObject(name->literal)
														  : gpml_name_value(flow, name, location));
	}
}

/* Gives a column one type in all blocks. */
static void
unify(Set *set, int column)
{
	ParseState *pstate = set->flow->hooks;
	const char *operation = operation_name(second_block(set));
	SetOperationStmt *shape = &set->shape;
	ParseCallbackState position;
	List *values = NIL;
	ListCell *cell;
	Oid type;

	foreach(cell, set->branches)
		values = lappend(values, list_nth(((Branch *) lfirst(cell))->columns, column));
	type = select_common_type(pstate, values, operation, NULL);
	foreach(cell, values)
	{
		lfirst(cell) = coerce_to_common_type(pstate, lfirst(cell), type, operation);
		assign_expr_collations(pstate, lfirst(cell));
		gpml_append_target(((Branch *) list_nth(set->branches, foreach_current_index(cell)))->level,
						   lfirst(cell));
	}
	shape->colTypes = lappend_oid(shape->colTypes, type);
	shape->colTypmods = lappend_int(shape->colTypmods, select_common_typmod(pstate, values, type));
	shape->colCollations = lappend_oid(
		shape->colCollations, select_common_collation(pstate, values, !compares_rows(set)));
	if (!compares_rows(set))
		return;
	setup_parser_errposition_callback(&position, pstate, second_block(set)->location);
	shape->groupClauses = lappend(shape->groupClauses, makeSortGroupClauseForSetOp(type, false));
	cancel_parser_errposition_callback(&position);
}

static Node *
combine(const Set *set, Node *left, const GpmlBlock *block, Node *right)
{
	SetOperationStmt *operation;

	if (left == NULL)
		return right;
	operation = copyObject(unconstify(SetOperationStmt *, &set->shape));
	operation->op = block->operation;
	operation->all = block->all;
	operation->larg = left;
	operation->rarg = right;
	if (operation->op == SETOP_UNION && operation->all)
		operation->groupClauses = NIL;
	return (Node *) operation;
}

/* As in SQL, INTERSECT binds more tightly than the others. */
static Node *
make_tree(const Set *set)
{
	const GpmlBlock *joining = NULL;
	Node *tree = NULL;
	Node *term = NULL;
	ListCell *cell;

	foreach(cell, set->branches)
	{
		const GpmlBlock *block = ((Branch *) lfirst(cell))->block;
		RangeTblRef *leaf = makeNode(RangeTblRef);

		leaf->rtindex = foreach_current_index(cell) + 1;
		if (block->operation == SETOP_UNION || block->operation == SETOP_EXCEPT)
		{
			tree = combine(set, tree, joining, term);
			joining = block;
			term = NULL;
		}
		term = combine(set, term, block, (Node *) leaf);
	}
	return combine(set, tree, joining, term);
}

static RangeTblEntry *
close_branch(const Set *set, const Branch *branch, const GpmlLevel *input)
{
	RangeTblEntry *entry;
	const GpmlLevel *reader;
	int depth = 1;

	enter(set->flow, branch);
	reader = gpml_close_level(set->flow);
	entry = gpml_described_entry(reader->query, "block");
	entry->inFromCl = false;
	for (; reader->input != input; reader = reader->input)
		depth++;
	if (input != NULL)
		linitial_node(RangeTblEntry, reader->query->rtable)->ctelevelsup = depth;
	return entry;
}

static void
make_operation(const Set *set, const GpmlLevel *input)
{
	GpmlRowFlow *flow = set->flow;
	const SetOperationStmt *shape = &set->shape;
	List *entries = NIL;
	ListCell *cell;

	foreach(cell, set->branches)
		entries = lappend(entries, close_branch(set, lfirst(cell), input));
	gpml_begin_level(flow, NULL);
	flow->level->pstate->p_rtable = entries;
	flow->level->query->cteList = input != NULL ? list_make1(input->shared) : NIL;
	flow->level->query->setOperations = make_tree(set);
	for (int i = 0; i < list_length(shape->colTypes); i++)
		gpml_append_target(flow->level, (Node *) makeVar(1, (AttrNumber) (i + 1),
														 list_nth_oid(shape->colTypes, i),
														 list_nth_int(shape->colTypmods, i),
														 list_nth_oid(shape->colCollations, i), 0));
	gpml_next_level(flow);
}

static GpmlName *
result_name(const Set *set, int column)
{
	const GpmlName *first = name_in(linitial(set->branches), column);
	GpmlLevel *level = set->flow->level;
	GpmlName *name = gpml_make_value(
		first->name, level, gpml_read_target(list_nth(level->input->query->targetList, column)));
	GpmlLabelExpr labels = {.kind = GPML_LABEL_OR, .location = -1};
	ListCell *cell;

	if (!bms_is_member(column, set->elements))
		return name;
	*name = (GpmlName){first->name,		   GPML_NAME_ELEMENT,		  .value = name->value,
					   .is_element = true, .is_edge = first->is_edge, .graph = first->graph};
	foreach(cell, set->branches)
	{
		name->nullable |= name_in(lfirst(cell), column)->nullable;
		labels.operands = lappend(labels.operands, name_in(lfirst(cell), column)->labels);
	}
	if (!list_member_ptr(labels.operands, NULL))
		name->labels = memcpy(palloc(sizeof(labels)), &labels, sizeof(labels));
	return name;
}

/* The last block's ORDER BY sorts the whole, as far as its keys are columns. */
static List *
find_order(const Set *set)
{
	const Branch *last = llast(set->branches);
	List *columns = NIL;
	ListCell *key;
	ListCell *cell;

	foreach(key, last->order)
	{
		const GpmlValue *sorted = &((GpmlOrderKey *) lfirst(key))->value;

		foreach(cell, last->names)
		{
			const GpmlName *name = lfirst(cell);

			if (name->kind == GPML_NAME_VALUE && name->value.level == sorted->level &&
				equal(name->value.expression, sorted->expression))
				break;
		}
		if (cell == NULL)
			break;
		columns = lappend_int(columns, list_cell_number(last->names, cell));
	}
	return columns;
}

void
gpml_lower_set(GpmlRowFlow *flow, List *blocks, bool is_last)
{
	GpmlLevel *input = flow->level->input != NULL ? share_input(flow) : NULL;
	GpmlRowFlow before = *flow;
	Set set = {flow, .shape = {T_SetOperationStmt}};
	List *order;
	int ncolumns;
	ListCell *cell;

	foreach(cell, blocks)
		set.branches = lappend(set.branches, lower_branch(flow, &before, input, lfirst(cell)));
	for_each_from(cell, set.branches, 1)
		align(&set, lfirst(cell));
	ncolumns = list_length(flow->names);
	order = find_order(&set);
	for (int i = 0; i < ncolumns; i++)
	{
		check_graphs(&set, i, is_last);
		if (!is_last && stays_element(&set, i))
			set.elements = bms_add_member(set.elements, i);
	}
	foreach(cell, set.branches)
		read_columns(&set, lfirst(cell));
	for (int i = 0; i < ncolumns; i++)
		unify(&set, i);
	make_operation(&set, input);

	flow->names = flow->order = NIL;
	for (int i = 0; i < ncolumns; i++)
		flow->names = lappend(flow->names, result_name(&set, i));
	foreach(cell, order)
	{
		GpmlOrderKey *key =
			list_nth(((Branch *) llast(set.branches))->order, foreach_current_index(cell));

		key->value = ((GpmlName *) list_nth(flow->names, lfirst_int(cell)))->value;
		key->source = (GpmlValue){NULL};
		flow->order = lappend(flow->order, key);
	}
	flow->latest = NULL;
}
