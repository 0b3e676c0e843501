/*
 * joins.c
 *		Writes a rigid pattern as ordinary joins.
 *
 * Each relation of a branch is a subquery over its element table, with just the
 * columns that the branch asks for.  The planner pulls these up.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "catalog/unique.h"
#include "common/compat.h"
#include "planner/join_pattern.h"
#include "planner/joins.h"

typedef struct Builder
{
	const GpmlJoinPattern *pattern;
	const GpmlJoinBranch *branch;
	List *columns[GPML_MAX_JOIN_RELATIONS]; /* what is read of each relation */
	Bitmapset *identified;					/* tables whose rows are told apart by key */
} Builder;

static const GpmlElementTable *
table_of(const Builder *builder, int relation)
{
	return &builder->pattern->query->graph->tables[builder->branch->tables[relation]];
}

/* The Var that gives an expression over a relation's element table. */
static Expr *
read_column(Builder *builder, int relation, void *expression)
{
	List *columns = list_append_unique(builder->columns[relation], expression);
	AttrNumber number = 1;

	Assert(relation >= 0 && relation < builder->pattern->nrelations);
	CHECK_FOR_INTERRUPTS();
	builder->columns[relation] = columns;
	while (!equal(list_nth(columns, number - 1), expression))
		number++;
	return (Expr *) makeVar(relation + 1, number, exprType(expression), exprTypmod(expression),
							exprCollation(expression), 0);
}

static Expr *
boolean(bool value)
{
	return (Expr *) makeBoolConst(value, false);
}

static Expr *
equality(Oid operator_id, Expr *left, Expr *right, Oid collation)
{
	Expr *clause = make_opclause(operator_id, BOOLOID, false, left, right, InvalidOid, collation);

	set_opfuncid((OpExpr *) clause);
	return clause;
}

/* The columns that tell one row from another.  None of them is ever NULL. */
static List *
identity(Builder *builder, const GpmlElementTable *table)
{
	if (table->key == NIL)
		return list_make2(makeVar(1, SelfItemPointerAttributeNumber, TIDOID, -1, InvalidOid, 0),
						  makeVar(1, TableOidAttributeNumber, OIDOID, -1, InvalidOid, 0));
	builder->identified = bms_add_member(builder->identified, table->index);
	return table->key;
}

static Expr *
same_element(Builder *builder, int a, int b)
{
	List *columns;
	List *tests = NIL;
	ListCell *cell;

	if (a == b || table_of(builder, a) != table_of(builder, b))
		return boolean(a == b);
	columns = identity(builder, table_of(builder, a));
	foreach(cell, columns)
	{
		Var *column = lfirst(cell);
		Oid equals = lookup_type_cache(column->vartype, TYPECACHE_EQ_OPR)->eq_opr;
		void *value = column;
		Oid input;
		Oid same_input;

		op_input_types(equals, &input, &same_input);
		if (get_typtype(input) == TYPTYPE_PSEUDO)
			input = getBaseType(column->vartype);
		if (input != column->vartype)
			value = makeRelabelType(value, input, -1, column->varcollid, COERCE_IMPLICIT_CAST);
		tests = lappend(tests, equality(equals, read_column(builder, a, value),
										read_column(builder, b, value), column->varcollid));
	}
	return make_ands_explicit(tests);
}

static Expr *
different_elements(Builder *builder, int a, int b)
{
	return make_notclause(same_element(builder, a, b));
}

static List *
add_end(Builder *builder, List *quals, int edge, GpmlEnd which, int vertex)
{
	const GpmlEdgeEnd *end = &table_of(builder, edge)->ends[which];

	for (int i = 0; i < list_length(end->operators); i++)
		quals =
			lappend(quals, equality(list_nth_oid(end->operators, i),
									read_column(builder, edge, list_nth(end->edge_values, i)),
									read_column(builder, vertex, list_nth(end->vertex_values, i)),
									list_nth_oid(end->collations, i)));
	return quals;
}

static List *
make_quals(Builder *builder)
{
	const GpmlJoinPattern *pattern = builder->pattern;
	List *quals = NIL;

	for (int i = 0; i < pattern->nsteps; i++)
	{
		const GpmlJoinStep *step = &pattern->steps[i];
		GpmlEnd left = builder->branch->left_ends[i];

		quals = add_end(builder, quals, step->edge, left, step->vertices[0]);
		quals = add_end(builder, quals, step->edge, !left, step->vertices[1]);

		/* A self-loop that may be crossed either way is left to the branch that goes forwards. */
		if (left == GPML_DESTINATION &&
			gpml_step_admits(step, table_of(builder, step->edge), GPML_SOURCE))
			quals =
				lappend(quals, different_elements(builder, step->vertices[0], step->vertices[1]));
	}
	for (int a = 0; a < pattern->nrelations; a++)
		foreach_member(b, pattern->different[a])
			quals = lappend(quals, different_elements(builder, a, b));
	return quals;
}

/* The relation of a reference's n'th variable. */
static int
operand(const Builder *builder, const GpmlRef *ref, int n)
{
	return builder->pattern->relations[list_nth_int(ref->variables, n)];
}

static Expr *
is_end_of(Builder *builder, int vertex, GpmlEnd end, int edge)
{
	const GpmlJoinStep *steps = builder->pattern->steps;
	int i = 0;

	if (table_of(builder, edge)->undirected)
		return boolean(false);
	while (steps[i].edge != edge)
		i++;
	return same_element(builder, vertex, steps[i].vertices[builder->branch->left_ends[i] != end]);
}

static Expr *
compare_all(Builder *builder, const GpmlRef *ref, Expr *(*compare)(Builder *, int, int) )
{
	Bitmapset *seen = NULL;
	List *tests = NIL;

	for (int i = 0; i < list_length(ref->variables); i++)
	{
		int relation = operand(builder, ref, i);

		/* Many variables may stand for one relation, which is compared with the others once. */
		foreach_member(other, bms_is_member(relation, seen) ? bms_make_singleton(relation) : seen)
			tests = lappend(tests, compare(builder, other, relation));
		seen = bms_add_member(seen, relation);
	}
	return make_ands_explicit(tests);
}

/* Returns NULL for a reference that only a search can give. */
static Expr *
ref_value(Builder *builder, const GpmlRef *ref)
{
	Expr *property;

	switch (ref->kind)
	{
		case GPML_REF_PROPERTY:
			property = table_of(builder, operand(builder, ref, 0))->properties[ref->property];
			if (property != NULL)
				return read_column(builder, operand(builder, ref, 0), property);
			return (Expr *) makeNullConst(ref->type, ref->typmod, ref->collation);
		case GPML_REF_ARGUMENT:
			return (Expr *) makeNullConst(ref->type, ref->typmod, ref->collation);
		case GPML_REF_IN_TABLES:
			return boolean(
				bms_is_member(table_of(builder, operand(builder, ref, 0))->index, ref->tables));
		case GPML_REF_BOUND:
			return boolean(true);
		case GPML_REF_SOURCE_OF:
		case GPML_REF_DESTINATION_OF:
			return is_end_of(builder, operand(builder, ref, 0),
							 ref->kind == GPML_REF_SOURCE_OF ? GPML_SOURCE : GPML_DESTINATION,
							 operand(builder, ref, 1));
		case GPML_REF_SAME:
			return compare_all(builder, ref, same_element);
		case GPML_REF_ALL_DIFFERENT:
			return compare_all(builder, ref, different_elements);
		case GPML_REF_PATH_LENGTH:
			return (Expr *) makeConst(
				INT4OID, -1, InvalidOid, sizeof(int32),
				Int32GetDatum(builder->pattern->lengths[linitial_int(ref->variables)]), false,
				true);
		default:
			return NULL;
	}
}

static Query *
make_select(List *values)
{
	Query *query = makeNode(Query);
	ListCell *cell;

	query->commandType = CMD_SELECT;
	query->canSetTag = true;
	query->jointree = makeFromExpr(NIL, NULL);
	foreach(cell, values)
		query->targetList =
			lappend(query->targetList,
					makeTargetEntry(lfirst(cell), foreach_current_index(cell) + 1,
									psprintf("c%d", foreach_current_index(cell) + 1), false));
	return query;
}

static RangeTblRef *
add_subquery(Query *query, Query *subquery, const char *alias)
{
	RangeTblEntry *entry = makeNode(RangeTblEntry);
	RangeTblRef *reference = makeNode(RangeTblRef);
	List *names = NIL;

	for (int i = 1; i <= list_length(subquery->targetList); i++)
		names = lappend(names, makeString(psprintf("c%d", i)));
	entry->rtekind = RTE_SUBQUERY;
	entry->subquery = subquery;
	entry->eref = makeAlias(alias, names);
	query->rtable = lappend(query->rtable, entry);
	query->hasRowSecurity |= subquery->hasRowSecurity;
	reference->rtindex = list_length(query->rtable);
	return reference;
}

/* Is every row of the join one match, and every comparison of keys one of identities? */
static bool
keys_are_unique(const Builder *builder)
{
	const GpmlGraph *graph = builder->pattern->query->graph;

	for (int i = 0; i < builder->pattern->nrelations; i++)
	{
		const GpmlElementTable *table = table_of(builder, i);

		if ((!table->is_edge || bms_is_member(table->index, builder->identified)) &&
			!gpml_key_is_unique(table))
			return false;
		if (table->is_edge && !(gpml_end_is_unique(graph, &table->ends[GPML_SOURCE]) &&
								gpml_end_is_unique(graph, &table->ends[GPML_DESTINATION])))
			return false;
	}
	return true;
}

static Query *
make_branch(const GpmlJoinPattern *pattern, const GpmlJoinBranch *branch, Oid role,
			const char **reason)
{
	Builder builder = {pattern, branch};
	List *quals = make_quals(&builder);
	List *values = NIL;
	Query *query;

	for (int i = 0; i < pattern->query->nrefs; i++)
	{
		values = lappend(values, ref_value(&builder, &pattern->query->refs[i]));
		if (llast(values) == NULL)
		{
			*reason = "the query reads a value that only a search gives";
			return NULL;
		}
	}
	if (!keys_are_unique(&builder))
	{
		*reason = "no constraint makes a key unique";
		return NULL;
	}

	query = make_select(values);
	query->jointree->quals = (Node *) make_ands_explicit(quals);
	for (int i = 0; i < pattern->nrelations; i++)
	{
		const GpmlElementTable *table = table_of(&builder, i);
		Query *scan = gpml_element_query(table, role, builder.columns[i], NIL);

		query->jointree->fromlist =
			lappend(query->jointree->fromlist, add_subquery(query, scan, table->alias));
	}
	return query;
}

static Node *
union_all(const GpmlQuery *query, Node *left, Node *right)
{
	SetOperationStmt *operation = makeNode(SetOperationStmt);

	operation->op = SETOP_UNION;
	operation->all = true;
	operation->larg = left;
	operation->rarg = right;
	for (int i = 0; i < query->nrefs; i++)
	{
		operation->colTypes = lappend_oid(operation->colTypes, query->refs[i].type);
		operation->colTypmods = lappend_int(operation->colTypmods, query->refs[i].typmod);
		operation->colCollations = lappend_oid(operation->colCollations, query->refs[i].collation);
	}
	return (Node *) operation;
}

static Query *
unite(const GpmlQuery *query, List *branches)
{
	List *columns = NIL;
	Query *result;
	ListCell *cell;

	for (int i = 0; i < query->nrefs; i++)
		columns = lappend(columns, makeVar(1, i + 1, query->refs[i].type, query->refs[i].typmod,
										   query->refs[i].collation, 0));
	result = make_select(columns);
	foreach(cell, branches)
	{
		Node *branch = (Node *) add_subquery(result, lfirst(cell), "branch");

		result->setOperations =
			result->setOperations ? union_all(query, result->setOperations, branch) : branch;
	}
	return result;
}

Query *
gpml_plan_joins(const GpmlMatch *match, const char **reason)
{
	const GpmlJoinPattern *pattern = gpml_join_pattern(match->query, reason);
	List *branches = NIL;
	ListCell *cell;

	if (pattern == NULL)
		return NULL;

	/* Joins would call it once for each row of some table, and not for each match. */
	if (contain_volatile_functions((Node *) match->slots))
	{
		*reason = "a condition is volatile";
		return NULL;
	}
	foreach(cell, pattern->branches)
	{
		branches = lappend(branches, make_branch(pattern, lfirst(cell), match->role, reason));
		if (llast(branches) == NULL)
			return NULL;
	}
	return list_length(branches) == 1 ? linitial(branches) : unite(match->query, branches);
}
