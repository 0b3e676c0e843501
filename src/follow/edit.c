/*
 * edit.c
 *		Changes the query of a graph's view in place, to fit columns that change.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "catalog/objectaddress.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "follow/columns.h"
#include "follow/edit.h"
#include "follow/reanalyse.h"

/* The WITH query of one element table. */
typedef struct Element
{
	CommonTableExpr *cte;
	Query *query;
	RangeTblEntry *source;
	List *dropped;
	Bitmapset *lost; /* the columns of the source that go with those */
} Element;

typedef struct Search
{
	List *columns;
	List *queries; /* that enclose the node, from the innermost */
} Search;

static RowExpr *
entry_at(const ListCell *cell)
{
	return castNode(RowExpr, lfirst_node(TargetEntry, cell)->expr);
}

/* The n'th argument of an entry, which is a string. */
static char *
word(const RowExpr *entry, int n)
{
	const Const *constant = list_nth_node(Const, entry->args, n);

	return constant->consttype == UNKNOWNOID ? DatumGetCString(constant->constvalue)
											 : TextDatumGetCString(constant->constvalue);
}

static bool
is_tagged(const RowExpr *entry, const char *tag)
{
	return strcmp(word(entry, 0), tag) == 0;
}

static char *
alias_of(const Element *element)
{
	return word(entry_at(list_head(element->query->targetList)), 1);
}

/* The element table's property or label of this name, or NULL. */
static RowExpr *
find_entry(const Element *element, const char *tag, const char *name)
{
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, element->query->targetList)
		if (is_tagged(entry_at(cell), tag) && strcmp(word(entry_at(cell), 1), name) == 0)
			return entry_at(cell);
	return NULL;
}

static bool
has_field(List *columns, const Node *row, AttrNumber number)
{
	return gpml_has_column(columns, get_typ_typrelid(getBaseType(exprType(row))), number);
}

static bool
is_among(List *columns, const RangeTblEntry *entry, AttrNumber number)
{
	ListCell *cell;

	foreach(cell, entry->functions)
	{
		const RangeTblFunction *function = lfirst(cell);

		if (number <= function->funccolcount)
			return has_field(columns, function->funcexpr, number);
		number -= function->funccolcount;
	}
	return entry->rtekind == RTE_RELATION && gpml_has_column(columns, entry->relid, number);
}

/*
 * Finds what the server records as depending on a column, which includes a field of the table's
 * row type.  A column that a join merges is also in its condition.
 */
static bool
find_reading(Node *node, Search *search)
{
	bool found;

	if (node == NULL)
		return false;
	if (IsA(node, Var))
	{
		const Var *var = (Var *) node;
		const Query *query = list_nth(search->queries, var->varlevelsup);

		return is_among(search->columns, rt_fetch(var->varno, query->rtable), var->varattno);
	}
	if (IsA(node, FieldSelect) && has_field(search->columns, (Node *) ((FieldSelect *) node)->arg,
											((FieldSelect *) node)->fieldnum))
		return true;
	if (!IsA(node, Query))
		return expression_tree_walker(node, find_reading, search);
	search->queries = lcons(node, search->queries);
	found = query_tree_walker((Query *) node, find_reading, search, QTW_IGNORE_JOINALIASES);
	search->queries = list_delete_first(search->queries);
	return found;
}

/* Does a query, or an expression of the enclosing one, read any of the columns? */
static bool
reads(void *node, Query *enclosing, List *columns)
{
	return find_reading(node, &(Search){columns, list_make1(enclosing)});
}

/* Those of its results that read the columns, and without which it gives the same rows. */
static Bitmapset *
spare_results(Query *subquery, List *columns)
{
	Bitmapset *result = NULL;
	ListCell *cell;

	if (subquery->setOperations || subquery->hasAggs || subquery->hasTargetSRFs)
		return NULL;
	foreach(cell, subquery->targetList)
	{
		TargetEntry *target = lfirst(cell);

		if (target->ressortgroupref == 0 && reads(target, subquery, columns))
			result = bms_add_member(result, target->resno);
	}
	return result;
}

static Query *
without_results(const Query *subquery, const Bitmapset *results)
{
	Query *copy = copyObject(unconstify(Query *, subquery));
	ListCell *cell;

	foreach(cell, copy->targetList)
	{
		if (bms_is_member(lfirst_node(TargetEntry, cell)->resno, results))
			copy->targetList = foreach_delete_current(copy->targetList, cell);
		else
			lfirst_node(TargetEntry, cell)->resno = foreach_current_index(cell) + 1;
	}
	return copy;
}

static List *
read_elements(const Query *view, List *dropped)
{
	List *elements = NIL;
	ListCell *cell;
	ListCell *each;

	foreach(cell, view->cteList)
	{
		Element *element = palloc0(sizeof(Element));

		CHECK_FOR_INTERRUPTS();
		element->dropped = dropped;
		element->cte = lfirst(cell);
		element->query = castNode(Query, element->cte->ctequery);
		element->source = linitial(element->query->rtable);
		if (element->source->subquery != NULL)
			element->lost = spare_results(element->source->subquery, dropped);
		foreach(each, dropped)
			if (((ObjectAddress *) lfirst(each))->objectId == element->source->relid)
				element->lost =
					bms_add_member(element->lost, ((ObjectAddress *) lfirst(each))->objectSubId);
		elements = lappend(elements, element);
	}
	return elements;
}

static bool
is_lost(const Element *element, RowExpr *entry)
{
	List *vars = element->lost ? pull_vars_of_level((Node *) entry, 0) : NIL;
	ListCell *cell;

	foreach(cell, vars)
		if (lfirst_node(Var, cell)->varattno > 0 &&
			bms_is_member(lfirst_node(Var, cell)->varattno, element->lost))
			return true;
	return reads(entry, element->query, element->dropped);
}

char *
gpml_need_for_columns(const Query *view, List *columns)
{
	List *elements = read_elements(view, columns);
	ListCell *each;
	ListCell *cell;

	foreach(each, elements)
	{
		const Element *element = lfirst(each);
		const Query *subquery = element->source->subquery;

		if (subquery != NULL && reads(without_results(subquery, element->lost), NULL, columns))
			return psprintf("The rows of element table \"%s\" depend on it.", alias_of(element));
		foreach(cell, element->query->targetList)
		{
			RowExpr *entry = entry_at(cell);

			if (is_tagged(entry, "property") || !is_lost(element, entry))
				continue;
			if (is_tagged(entry, "referenced"))
				return psprintf("Edges reference it in vertex table \"%s\".", alias_of(element));
			return psprintf("It gives element table \"%s\" its %s.", alias_of(element),
							word(entry, 0));
		}
	}
	return NULL;
}

/* A NULL as a dump gives it back: under a length or a collation. */
static bool
is_null(Node *value)
{
	for (;;)
	{
		if (IsA(value, CollateExpr))
			value = (Node *) ((CollateExpr *) value)->arg;
		else if (IsA(value, FuncExpr) && exprIsLengthCoercion(value, NULL))
			value = linitial(((FuncExpr *) value)->args);
		else
			return IsA(value, Const) && ((Const *) value)->constisnull;
	}
}

/* Where a label's entry names the property, or 0. */
static int
position_in_label(const RowExpr *label, const char *property)
{
	for (int i = 2; label != NULL && i < list_length(label->args); i++)
		if (strcmp(word(label, i), property) == 0)
			return i;
	return 0;
}

/* Does any table of the label keep values for the property? */
static bool
label_needs(List *elements, const char *label, const char *property)
{
	ListCell *cell;

	foreach(cell, elements)
	{
		const Element *element = lfirst(cell);
		RowExpr *entry;

		if (position_in_label(find_entry(element, "label", label), property) == 0)
			continue;
		entry = find_entry(element, "property", property);
		if (!is_lost(element, entry) && !is_null(lthird(entry->args)))
			return true;
	}
	return false;
}

static void
delete_entry(Element *element, const RowExpr *entry)
{
	CommonTableExpr *cte = element->cte;
	ListCell *cell;

	foreach(cell, element->query->targetList)
	{
		if (entry_at(cell) == entry)
			element->query->targetList = foreach_delete_current(element->query->targetList, cell);
		else
			lfirst_node(TargetEntry, cell)->resno = foreach_current_index(cell) + 1;
	}

	/* All entries have one type, and nothing reads their names. */
	cte->aliascolnames = list_truncate(cte->aliascolnames, list_length(element->query->targetList));
	cte->ctecolnames = list_delete_last(cte->ctecolnames);
	cte->ctecoltypes = list_delete_last(cte->ctecoltypes);
	cte->ctecoltypmods = list_delete_last(cte->ctecoltypmods);
	cte->ctecolcollations = list_delete_last(cte->ctecolcollations);
}

/* The entries of the element table's labels that name the property. */
static List *
labels_with(const Element *element, const char *property)
{
	List *labels = NIL;
	ListCell *cell;

	foreach(cell, element->query->targetList)
		if (is_tagged(entry_at(cell), "label") && position_in_label(entry_at(cell), property) > 0)
			labels = lappend(labels, entry_at(cell));
	return labels;
}

/* A label has the same properties on all its tables. */
static void
take_from_label(List *elements, const char *name, const char *property)
{
	ListCell *cell;

	foreach(cell, elements)
	{
		Element *element = lfirst(cell);
		RowExpr *label = find_entry(element, "label", name);
		int position = position_in_label(label, property);

		if (position == 0)
			continue;
		label->args = list_delete_nth_cell(label->args, position);
		label->colnames = list_delete_last(label->colnames);
		if (labels_with(element, property) == NIL)
			delete_entry(element, find_entry(element, "property", property));
	}
}

static void
take_property(List *elements, Element *element, GpmlLostProperty *lost)
{
	List *labels = labels_with(element, lost->name);
	RowExpr *entry;
	ListCell *cell;

	foreach(cell, labels)
	{
		if (label_needs(elements, word(lfirst(cell), 1), lost->name))
			lost->label = word(lfirst(cell), 1);
		else
			take_from_label(elements, word(lfirst(cell), 1), lost->name);
	}
	if ((entry = find_entry(element, "property", lost->name)) == NULL)
		return;
	if (lost->label == NULL)
		delete_entry(element, entry);
	else
	{
		Node *value = lthird(entry->args);
		int32 typmod = exprTypmod(value);
		Oid type = getBaseTypeAndTypmod(exprType(value), &typmod);

		lthird(entry->args) = makeNullConst(type, typmod, exprCollation(value));
	}
}

static void
forget_lost_columns(const Element *element)
{
	RangeTblEntry *source = element->source;
	List *vars = pull_vars_of_level((Node *) element->query->targetList, 0);
	ListCell *cell;

	if (source->subquery == NULL)
	{
		RTEPermissionInfo *rights = getRTEPermissionInfo(element->query->rteperminfos, source);

		foreach_member(column, element->lost)
			rights->selectedCols =
				bms_del_member(rights->selectedCols, column - FirstLowInvalidHeapAttributeNumber);
		return;
	}
	source->subquery = gpml_reanalyse_query(without_results(source->subquery, element->lost));
	for (int column = -1; (column = bms_prev_member(element->lost, column)) >= 0;)
	{
		source->eref->colnames = list_delete_nth_cell(source->eref->colnames, column - 1);
		if (column <= list_length(source->alias ? source->alias->colnames : NIL))
			source->alias->colnames = list_delete_nth_cell(source->alias->colnames, column - 1);
		foreach(cell, vars)
			if (lfirst_node(Var, cell)->varattno > column)
				lfirst_node(Var, cell)->varattnosyn = --lfirst_node(Var, cell)->varattno;
	}
}

/* The type that a column of the source has now. */
static Var *
current_column(const RangeTblEntry *source, AttrNumber number)
{
	Oid type;
	int32 typmod;
	Oid collation;

	if (source->subquery != NULL)
		return makeVarFromTargetEntry(1, get_tle_by_resno(source->subquery->targetList, number));
	get_atttypetypmodcoll(source->relid, number, &type, &typmod, &collation);
	if (!OidIsValid(type))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
				errmsg("a column of table \"%s\" was dropped while its type was being changed",
					   get_rel_name(source->relid)));
	return makeVar(1, number, type, typmod, collation, 0);
}

static bool
is_stale(Node *value, const RangeTblEntry *source)
{
	List *vars = pull_vars_of_level(value, 0);
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, vars)
	{
		const Var *old = lfirst(cell);
		const Var *new = old->varattno > 0 ? current_column(source, old->varattno) : old;

		if (old->vartype != new->vartype || old->vartypmod != new->vartypmod ||
			old->varcollid != new->varcollid)
			return true;
	}
	return false;
}

static void
refresh_entries(const Element *element, List *retyped)
{
	ListCell *entry;
	ListCell *cell;

	foreach(entry, element->query->targetList)
		foreach(cell, entry_at(entry)->args)
		{
			Node *value = lfirst(cell);

			if (!is_stale(value, element->source) && !reads(value, element->query, retyped))
				continue;
			lfirst(cell) = IsA(value, Var)
							   ? (Node *) current_column(element->source, ((Var *) value)->varattno)
							   : gpml_reanalyse_expression(value, element->source);
		}
}

List *
gpml_edit_out_columns(Query *view, List *columns)
{
	List *elements = read_elements(view, columns);
	List *owners = NIL;
	List *result = NIL;
	ListCell *each;
	ListCell *cell;

	Assert(gpml_need_for_columns(view, columns) == NULL);
	foreach(each, elements)
		foreach(cell, ((Element *) lfirst(each))->query->targetList)
		{
			GpmlLostProperty *lost;

			if (!is_lost(lfirst(each), entry_at(cell)))
				continue;
			lost = palloc(sizeof(GpmlLostProperty));
			*lost = (GpmlLostProperty){alias_of(lfirst(each)), word(entry_at(cell), 1)};
			result = lappend(result, lost);
			owners = lappend(owners, lfirst(each));
		}
	forboth(each, owners, cell, result)
		take_property(elements, lfirst(each), lfirst(cell));
	foreach(each, elements)
	{
		if (((Element *) lfirst(each))->lost == NULL)
			continue;
		forget_lost_columns(lfirst(each));
		refresh_entries(lfirst(each), NIL);
	}
	return result;
}

void
gpml_edit_column_types(Query *view, List *columns)
{
	List *elements = read_elements(view, NIL);
	ListCell *cell;

	foreach(cell, elements)
	{
		const Element *element = lfirst(cell);
		Query *subquery = element->source->subquery;

		if (!reads(element->query, NULL, columns) &&
			(subquery == NULL || subquery->constraintDeps == NIL))
			continue;
		if (subquery != NULL)
			element->source->subquery = gpml_reanalyse_query(subquery);
		refresh_entries(element, columns);
	}
}

List *
gpml_constraints_relied_on(const Query *view)
{
	List *elements = read_elements(view, NIL);
	List *constraints = NIL;
	ListCell *cell;

	foreach(cell, elements)
	{
		const Query *subquery = ((Element *) lfirst(cell))->source->subquery;

		if (subquery != NULL)
			constraints = list_concat_unique_oid(constraints, subquery->constraintDeps);
	}
	return constraints;
}
