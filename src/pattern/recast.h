/*
 * recast.h
 *		Other ways to write a query's pattern, with the same matches.
 *
 * The planner chooses them, and the plan carries each as a list of integers, from
 * which the executor makes the same query again.  Variables, references and slots
 * keep their numbers.  Results lie in the current context and share the original's nodes.
 */
#ifndef GPML_RECAST_H
#define GPML_RECAST_H

#include "pattern/shape.h"

/* The items of a path between two stops.  If those are one, it is just the vertex there. */
typedef struct GpmlPiece
{
	int path;
	int from;
	int to;
} GpmlPiece;

/* Could commas stand at the path's stops?  The shape's conditions are taken into account. */
extern bool gpml_can_cut(const GpmlShape *shape, int number);

/* Adds the numbers of the slots of the conditions in a pattern. */
extern Bitmapset *gpml_add_condition_slots(Bitmapset *slots, const GpmlPattern *pattern);

extern List *gpml_add_piece(List *pieces, GpmlPiece piece);

/* Makes a path of each piece, and keeps no other.  With no pieces, it keeps the paths as they are.
 */
extern GpmlQuery *gpml_cut_paths(const GpmlQuery *query, List *pieces);

/* What a stop of the path is called in "cut", the path that was made of the piece. */
extern int gpml_stop_in_piece(const GpmlPathShape *path, GpmlPiece piece, const GpmlPath *cut,
							  int stop);

/*
 * Declares each of a pair of vertex variables wherever the other is.  Both must
 * be bound in every match, and neither may lie inside a selective path.
 */
extern GpmlQuery *gpml_equate_variables(const GpmlQuery *query, List *pairs);

/*
 * Changes the query so that its graph has a property with these expressions, by
 * table, which no name can reach.  Returns the number of a reference to it.
 */
extern int gpml_add_hidden_property(GpmlQuery *query, int variable, Expr **expressions,
									const Node *like);

#endif
