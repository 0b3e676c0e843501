/*
 * ends.c
 *		Decides how the columns at an edge's end are compared with those of its vertex.
 *
 * Operators come from default operator classes, and never from search_path.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_opfamily.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "catalog/definition.h"
#include "parser/source.h"

static bool
is_integer(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID;
}

/* Returns NULL if there is no implicit cast, or if its result depends on a setting. */
static Node *
cast_to(Node *value, Oid type)
{
	value = coerce_to_target_type(NULL, value, exprType(value), type, -1, COERCION_IMPLICIT,
								  COERCE_IMPLICIT_CAST, -1);
	if (value == NULL || contain_mutable_functions(value))
		return NULL;
	assign_expr_collations(NULL, value);
	return value;
}

/* Casts two values of base types for the equality operator that it returns, if there is one. */
static Oid
unify(Node **edge, Node **vertex)
{
	Oid type;
	Oid equality;
	Oid input;
	Oid same_input;

	if (is_integer(exprType(*edge)) && is_integer(exprType(*vertex)))
		return get_opfamily_member(INTEGER_BTREE_FAM_OID, exprType(*edge), exprType(*vertex),
								   BTEqualStrategyNumber);
	type = select_common_type(NULL, list_make2(*vertex, *edge), NULL, NULL);
	if (!OidIsValid(type) || get_typtype(type) == TYPTYPE_PSEUDO)
		return InvalidOid;
	equality = lookup_type_cache(type, TYPECACHE_EQ_OPR)->eq_opr;
	if (!OidIsValid(equality))
		return InvalidOid;

	/* A type may borrow its operator, as varchar does from text. */
	op_input_types(equality, &input, &same_input);
	if (get_typtype(input) != TYPTYPE_PSEUDO)
		type = input;
	*edge = cast_to(*edge, type);
	*vertex = cast_to(*vertex, type);
	return *edge != NULL && *vertex != NULL ? equality : InvalidOid;
}

/* As for a foreign key, the referenced column's collation decides. */
static Oid
choose_collation(Node *vertex)
{
	if (!type_is_collatable(exprType(vertex)))
		return InvalidOid;
	return OidIsValid(exprCollation(vertex)) ? exprCollation(vertex) : DEFAULT_COLLATION_OID;
}

void
gpml_compile_end(GpmlEdgeEnd *result, const GpmlElementDef *edge, GpmlEnd which, const char *text)
{
	const GpmlEndDef *end = &edge->ends[which];
	ListCell *left;
	ListCell *right;

	Assert(end->columns != NIL && list_length(end->columns) == list_length(end->referenced));
	result->columns = end->columns;
	result->referenced = end->referenced;
	forboth(left, end->columns, right, end->referenced)
	{
		Var *column = lfirst(left);
		Var *referenced = lfirst(right);
		Node *edge_value = cast_to((Node *) column, getBaseType(column->vartype));
		Node *vertex_value = cast_to((Node *) referenced, getBaseType(referenced->vartype));
		Oid equality = unify(&edge_value, &vertex_value);

		if (!OidIsValid(equality))
			ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
					errmsg("%s of edge table \"%s\" cannot reference vertex table \"%s\"",
						   gpml_end_names[which], edge->alias, end->vertex),
					errdetail("Types %s and %s have no immutable equality in common.",
							  format_type_be(column->vartype), format_type_be(referenced->vartype)),
					gpml_errposition(text, Max(column->location, end->location)));
		result->edge_values = lappend(result->edge_values, edge_value);
		result->vertex_values = lappend(result->vertex_values, vertex_value);
		result->operators = lappend_oid(result->operators, equality);
		result->collations = lappend_oid(result->collations, choose_collation(vertex_value));
	}
}
