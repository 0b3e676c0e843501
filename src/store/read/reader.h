/*
 * reader.h
 *		Reads expressions from the rows of an element table that pass some quals.
 *
 * A direct table's leaves are scanned, or probed through B-trees that fit the quals.
 * For anything else PostgreSQL makes a plan, once, which each start runs under
 * the store's snapshot and role.  The quals may use PARAM_EXTERN Params.  A
 * reader lies in the store's memory, and is closed with it.  It may return rows
 * that a veil hides, except when it probes edges, but lets no qual that could leak see them.
 */
#ifndef GPML_READER_H
#define GPML_READER_H

#include "store/read/table.h"

typedef struct GpmlReader GpmlReader;

struct GpmlReader
{
	/* The parameters must last until the read ends. */
	void (*start)(GpmlReader *reader, const Datum *parameters, const bool *nulls);
	bool (*next)(GpmlReader *reader);
	void (*close)(GpmlReader *reader);

	/* the current row, until the next call */
	Datum *values;
	bool *nulls;
	ItemPointerData tid; /* its address, in a direct table */
	uint32 ordinal;		 /* of its element, if the table unnests an array; otherwise 0 */

	GpmlTable *table;
	const char *description;
	double work; /* of one read */
	double rows; /* of one read, if it is planned */
};

/*
 * Quals that compare each expression with a parameter of the type of its
 * counterpart: by the operator, or with "= ANY" if the parameters are arrays.
 * Returns NIL if there can be no such arrays.
 */
extern List *gpml_equality_quals(List *expressions, List *counterparts, List *operators,
								 List *collations, bool arrays);

/* Starts a reader made with those quals for arrays, given the values of several keys in a row. */
extern void gpml_start_with_arrays(GpmlReader *reader, List *counterparts, const Datum *values,
								   int nkeys);

/* For the Params in some quals. */
extern ParamListInfo gpml_make_parameters(List *quals);
extern void gpml_set_parameters(ParamListInfo list, const Datum *values, const bool *nulls);

/* If the qual is "column operator Const or Param", either way round, returns the column. */
extern const Var *gpml_split_comparison(const Node *qual, Oid *operator_oid, const Node **operand);

static inline Datum
gpml_operand_value(const Node *operand, const Datum *parameters, const bool *nulls, bool *isnull)
{
	int number = IsA(operand, Param) ? ((const Param *) operand)->paramid - 1 : -1;

	*isnull = number < 0 ? ((const Const *) operand)->constisnull : nulls[number];
	return number < 0 ? ((const Const *) operand)->constvalue : parameters[number];
}

#endif
