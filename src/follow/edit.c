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
#include "follow/casts.h"
#include "follow/edit.h"
#include "follow/reanalyse.h"
#include "follow/spare.h"

/* The WITH query of one element table. */
typedef struct Element
{
	CommonTableExpr *cte;
	Query *query;
	RangeTblEntry *source;
	List *dropped;
	Bitmapset *lost;  /* the columns of the source that go with those */
	bool is_affected; /* its source is a subquery that reads them */
	Query *spared;	  /* that subquery without them, or NULL if it needs them */
} Element;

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
		element->is_affected =
			gpml_reads_columns(element->source->subquery, element->query, dropped);
		if (element->is_affected)
			element->spared =
				gpml_spare_columns(element->source->subquery, dropped, &element->lost);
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
	return gpml_reads_columns(entry, element->query, element->dropped);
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

		if (element->is_affected && element->spared == NULL)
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

static Const *
null_like(const Node *value)
{
	int32 typmod = exprTypmod(value);
	Oid type = getBaseTypeAndTypmod(exprType(value), &typmod);

	return makeNullConst(type, typmod, exprCollation(value));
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
		lthird(entry->args) = null_like(lthird(entry->args));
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

	/* The arms of a UNION ALL keep their columns. */
	if (element->spared->setOperations != NULL)
	{
		source->subquery = gpml_reanalyse_query(element->spared);
		return;
	}
	source->subquery = gpml_reanalyse_query(without_results(element->spared, element->lost));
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

/* Returns the entries that it has changed.  "casts" is as in casts.h. */
static List *
refresh_entries(const Element *element, List *retyped, List *casts)
{
	List *changed = NIL;
	ListCell *each;
	ListCell *cell;

	foreach(each, element->query->targetList)
		foreach(cell, entry_at(each)->args)
		{
			Node *value = lfirst(cell);

			if (!is_stale(value, element->source) &&
				!gpml_reads_columns(value, element->query, retyped))
				continue;
			lfirst(cell) = IsA(value, Var)
							   ? (Node *) current_column(element->source, ((Var *) value)->varattno)
							   : gpml_infer_casts(value, element->source, casts);
			changed = lappend(changed, entry_at(each));
		}
	return changed;
}

/* A NULL that stands in for a property on a label's other tables takes its new type. */
static void
retype_nulls(List *elements, const Element *element, const RowExpr *property)
{
	const char *name = word(property, 1);
	List *labels = labels_with(element, name);
	ListCell *label;
	ListCell *other;

	foreach(label, labels)
		foreach(other, elements)
		{
			RowExpr *entry;

			if (position_in_label(find_entry(lfirst(other), "label", word(lfirst(label), 1)),
								  name) == 0)
				continue;
			entry = find_entry(lfirst(other), "property", name);
			if (is_null(lthird(entry->args)))
				lthird(entry->args) = null_like(lthird(property->args));
		}
}

/* A subquery that relies on a key is analysed again too, since the key's index may be rebuilt. */
static bool
is_retyped(const Element *element, List *columns)
{
	const Query *subquery = element->source->subquery;

	return gpml_reads_columns(element->query, NULL, columns) ||
		   (subquery != NULL && subquery->constraintDeps != NIL);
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
		if (((Element *) lfirst(each))->lost == NULL && !((Element *) lfirst(each))->is_affected)
			continue;
		forget_lost_columns(lfirst(each));
		refresh_entries(lfirst(each), NIL, NIL);
	}
	return result;
}

List *
gpml_survey_casts(const Query *view, const char *graph, List *columns)
{
	List *elements = read_elements(view, NIL);
	List *casts = NIL;
	ListCell *each;
	ListCell *cell;

	foreach(each, elements)
	{
		const Element *element = lfirst(each);
		Query *subquery = element->source->subquery;
		const char *table;

		if (!is_retyped(element, columns))
			continue;
		table = psprintf("element table \"%s\" in property graph \"%s\"", alias_of(element), graph);
		if (subquery != NULL)
			casts = gpml_note_casts(casts, (Node *) subquery, element->source,
									psprintf("the subquery of %s", table));
		foreach(cell, element->query->targetList)
		{
			RowExpr *entry = entry_at(cell);

			if (is_tagged(entry, "property") &&
				(subquery != NULL || gpml_reads_columns(entry, element->query, columns)))
				casts = gpml_note_casts(casts, lthird(entry->args), element->source,
										psprintf("property \"%s\" of %s", word(entry, 1), table));
		}
	}
	return casts;
}

void
gpml_edit_column_types(Query *view, List *columns, List *casts)
{
	List *elements = read_elements(view, NIL);
	ListCell *each;
	ListCell *cell;

	foreach(each, elements)
	{
		const Element *element = lfirst(each);
		RangeTblEntry *source = element->source;
		List *changed;

		if (!is_retyped(element, columns))
			continue;
		if (source->subquery != NULL)
			source->subquery = (Query *) gpml_infer_casts((Node *) source->subquery, source, casts);
		changed = refresh_entries(element, columns, casts);
		foreach(cell, changed)
			if (is_tagged(lfirst(cell), "property"))
				retype_nulls(elements, element, lfirst(cell));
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
