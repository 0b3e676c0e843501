/*
 * joins.c
 *		Writes a rigid pattern as ordinary joins.
 *
 * Each relation of a branch is a subquery over its element table, with just the
 * columns that the branch asks for.  The planner pulls these up.  An edge that is
 * a foreign key in its own vertex's row shares that vertex's subquery.
 */
#include "postgres.h"

#include <math.h>

#include "access/sysattr.h"
#include "access/table.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/typcache.h"

#include "catalog/unique.h"
#include "common/compat.h"
#include "planner/forms/join_pattern.h"
#include "planner/forms/forms.h"

/* Planning, for each relation, in units of cpu_operator_cost. */
#define RELATION_EFFORT 20000

/* Beyond about so many relations, the orders of joining them take most of the time. */
#define FEW_RELATIONS 6.0

typedef struct Builder
{
	const GpmlJoinPattern *pattern;
	const GpmlJoinBranch *branch;
	int rows[GPML_MAX_JOIN_RELATIONS]; /* by relation: the subquery that has its row */
	int nrows;
	List *columns[GPML_MAX_JOIN_RELATIONS]; /* what is read of each of those */
	Bitmapset *identified;					/* tables whose rows are told apart by key */
	List *quals;
	List *values;
} Builder;

struct GpmlJoins
{
	const GpmlQuery *query;
	List *builders;
};

static const GpmlElementTable *
table_of(const Builder *builder, int relation)
{
	return &builder->pattern->query->graph->tables[builder->branch->tables[relation]];
}

/* The Var that gives an expression over a relation's element table. */
static Expr *
read_column(Builder *builder, int relation, void *expression)
{
	int row = builder->rows[relation];
	List *columns = list_append_unique(builder->columns[row], expression);
	AttrNumber number = 1;

	Assert(relation >= 0 && relation < builder->pattern->nrelations);
	CHECK_FOR_INTERRUPTS();
	builder->columns[row] = columns;
	while (!equal(list_nth(columns, number - 1), expression))
		number++;
	return (Expr *) makeVar(row + 1, number, exprType(expression), exprTypmod(expression),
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

Expr *
gpml_equal_keys(Expr *left, Expr *right)
{
	Oid type = exprType((Node *) left);
	Oid collation = exprCollation((Node *) left);
	Oid equals = lookup_type_cache(type, TYPECACHE_EQ_OPR)->eq_opr;
	Oid input;
	Oid same_input;

	op_input_types(equals, &input, &same_input);
	if (get_typtype(input) == TYPTYPE_PSEUDO)
		input = getBaseType(type);
	if (input != type)
	{
		left = (Expr *) makeRelabelType(left, input, -1, collation, COERCE_IMPLICIT_CAST);
		right = (Expr *) makeRelabelType(right, input, -1, collation, COERCE_IMPLICIT_CAST);
	}
	return equality(equals, left, right, collation);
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
		tests = lappend(tests, gpml_equal_keys(read_column(builder, a, lfirst(cell)),
											   read_column(builder, b, lfirst(cell))));
	return make_ands_explicit(tests);
}

static Expr *
different_elements(Builder *builder, int a, int b)
{
	return make_notclause(same_element(builder, a, b));
}

static int
vertex_at(const Builder *builder, int step, GpmlEnd end)
{
	return builder->pattern->steps[step].vertices[builder->branch->left_ends[step] != end];
}

/* Does the end compare the key of the edge's own row with itself? */
static bool
is_own_row(const Builder *builder, int edge, GpmlEnd which)
{
	const GpmlElementTable *table = table_of(builder, edge);
	const GpmlEdgeEnd *end = &table->ends[which];
	const GpmlElementTable *vertices = &builder->pattern->query->graph->tables[end->vertex];

	return OidIsValid(table->relid) && table->relid == vertices->relid &&
		   equal(end->edge_values, end->vertex_values) && gpml_end_is_the_key(vertices, end);
}

static void
number_rows(Builder *builder)
{
	const GpmlJoinPattern *pattern = builder->pattern;
	int first[GPML_MAX_JOIN_RELATIONS]; /* the least relation with the same row */

	for (int i = 0; i < pattern->nrelations; i++)
		first[i] = i;
	for (int i = 0; i < 2 * pattern->nsteps; i++)
	{
		int edge = first[pattern->steps[i / 2].edge];
		int vertex = first[vertex_at(builder, i / 2, i % 2)];

		if (!is_own_row(builder, pattern->steps[i / 2].edge, i % 2))
			continue;
		for (int j = 0; j < pattern->nrelations; j++)
			first[j] = first[j] == Max(edge, vertex) ? Min(edge, vertex) : first[j];
	}
	for (int i = 0; i < pattern->nrelations; i++)
		builder->rows[i] = first[i] == i ? builder->nrows++ : builder->rows[first[i]];
}

/* Reading the column might keep an index from covering the query. */
static bool
is_never_null(const GpmlElementTable *table, const Var *column)
{
	Relation relation = table_open(table->relid, AccessShareLock);
	bool result = (relation->rd_rel->relkind == RELKIND_RELATION
					   ? !relation->rd_rel->relhassubclass
					   : relation->rd_rel->relkind == RELKIND_PARTITIONED_TABLE) &&
				  gpml_column_is_never_null(RelationGetDescr(relation), column->varattno);

	table_close(relation, NoLock);
	return result;
}

static List *
add_own_end(Builder *builder, List *quals, int edge, const GpmlEdgeEnd *end)
{
	ListCell *cell;

	foreach(cell, end->columns)
	{
		NullTest *test;

		if (is_never_null(table_of(builder, edge), lfirst(cell)))
			continue;
		test = makeNode(NullTest);
		test->arg = read_column(builder, edge, lfirst(cell));
		test->nulltesttype = IS_NOT_NULL;
		test->location = -1;
		quals = list_append_unique(quals, test);
	}
	return quals;
}

static List *
add_end(Builder *builder, List *quals, int edge, GpmlEnd which, int vertex)
{
	const GpmlEdgeEnd *end = &table_of(builder, edge)->ends[which];

	if (is_own_row(builder, edge, which))
		return add_own_end(builder, quals, edge, end);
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
	return same_element(builder, vertex, vertex_at(builder, i, end));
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

static Expr *
null_for(const GpmlRef *ref)
{
	return (Expr *) makeNullConst(ref->type, ref->typmod, ref->collation);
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
			return null_for(ref);
		case GPML_REF_ARGUMENT:
			return null_for(ref);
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

/*
 * Is every row of the join one match, and every comparison of keys one of identities?
 * A vertex that is found only as an edge's own row is not multiplied by any key.
 */
static bool
keys_are_unique(const Builder *builder)
{
	const GpmlJoinPattern *pattern = builder->pattern;
	Bitmapset *own = NULL;

	for (int i = 0; i < 2 * pattern->nsteps; i++)
	{
		int edge = pattern->steps[i / 2].edge;

		if (is_own_row(builder, edge, i % 2))
			own = bms_add_member(own, vertex_at(builder, i / 2, i % 2));
		else if (!gpml_end_is_unique(pattern->query->graph, &table_of(builder, edge)->ends[i % 2]))
			return false;
	}
	for (int i = 0; i < pattern->nrelations; i++)
	{
		const GpmlElementTable *table = table_of(builder, i);

		if ((table->is_edge ? bms_is_member(table->index, builder->identified)
							: !bms_is_member(i, own)) &&
			!gpml_key_is_unique(table))
			return false;
	}
	return true;
}

static Builder *
prepare_branch(const GpmlJoinPattern *pattern, const GpmlJoinBranch *branch, const Bitmapset *refs,
			   bool exact, const char **reason)
{
	Builder *builder = palloc(sizeof(Builder));

	*builder = (Builder){pattern, branch};
	number_rows(builder);
	builder->quals = make_quals(builder);
	for (int i = 0; i < pattern->query->nrefs; i++)
	{
		const GpmlRef *ref = &pattern->query->refs[i];

		builder->values = lappend(builder->values,
								  bms_is_member(i, refs) ? ref_value(builder, ref) : null_for(ref));
		if (llast(builder->values) == NULL)
		{
			*reason = "the query reads a value that only a search gives";
			return NULL;
		}
	}
	if (!exact || keys_are_unique(builder))
		return builder;
	*reason = "no constraint makes a key unique";
	return NULL;
}

static Query *
make_branch(const Builder *builder, Oid role)
{
	Query *query = make_select(builder->values);

	query->jointree->quals = (Node *) make_ands_explicit(builder->quals);
	for (int i = 0; i < builder->pattern->nrelations; i++)
	{
		const GpmlElementTable *table = table_of(builder, i);

		if (builder->rows[i] == list_length(query->rtable))
			query->jointree->fromlist = lappend(
				query->jointree->fromlist,
				add_subquery(
					query, gpml_element_query(table, role, builder->columns[builder->rows[i]], NIL),
					table->alias));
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

GpmlJoins *
gpml_prepare_joins(const GpmlQuery *query, const Bitmapset *refs, bool exact, const char **reason)
{
	const GpmlJoinPattern *pattern = gpml_join_pattern(query, reason);
	GpmlJoins *joins = palloc0(sizeof(GpmlJoins));
	ListCell *cell;

	if (pattern == NULL)
		return NULL;
	joins->query = query;
	foreach(cell, pattern->branches)
	{
		joins->builders =
			lappend(joins->builders, prepare_branch(pattern, lfirst(cell), refs, exact, reason));
		if (llast(joins->builders) == NULL)
			return NULL;
	}
	return joins;
}

Cost
gpml_joins_effort(const GpmlJoins *joins)
{
	double effort = 0;
	ListCell *cell;

	foreach(cell, joins->builders)
	{
		int count = ((Builder *) lfirst(cell))->nrows;

		effort += count * (1 + pow(count / FEW_RELATIONS, 4));
	}
	return effort * RELATION_EFFORT * cpu_operator_cost;
}

RangeTblEntry *
gpml_joins_entry(const GpmlJoins *joins, Oid role)
{
	RangeTblEntry *entry = makeNode(RangeTblEntry);
	List *branches = NIL;
	ListCell *cell;

	foreach(cell, joins->builders)
		branches = lappend(branches, make_branch(lfirst(cell), role));
	entry->rtekind = RTE_SUBQUERY;
	entry->subquery =
		list_length(branches) == 1 ? linitial(branches) : unite(joins->query, branches);
	entry->eref = makeAlias("graph_table", gpml_ref_names(joins->query));
	entry->inFromCl = true;
	return entry;
}
