/*
 * joint.h
 *		A condition or cost that reads several elements of one step.
 *
 * It is evaluated for each edge that a finder tries, with those elements bound for the moment.
 */
#ifndef GPML_JOINT_H
#define GPML_JOINT_H

#include "machine/machine.h"

typedef enum GpmlRole
{
	GPML_ROLE_BEFORE, /* the vertex that the step leaves */
	GPML_ROLE_EDGE,
	GPML_ROLE_AFTER
} GpmlRole;

typedef struct GpmlJoint
{
	GpmlCondition *condition;
	int count;
	GpmlInstruction *binders; /* their chains are the variables */
	GpmlRole *roles;
} GpmlJoint;

/* The rows of a step, by GpmlRole. */
typedef struct GpmlStepRows
{
	const GpmlMove *move;
	GpmlId ids[3];
} GpmlStepRows;

/* For a finder that goes from one vertex to another, in either direction of the move. */
static inline GpmlStepRows
gpml_step_rows(const GpmlMove *move, bool backwards, GpmlId from, GpmlId edge, GpmlId to)
{
	return (GpmlStepRows){move, {backwards ? to : from, edge, backwards ? from : to}};
}

/* "bound" holds the variables of each role.  Returns NULL unless they include all that are given.
 */
extern GpmlJoint *gpml_joint_create(GpmlCondition *condition, const Bitmapset *variables,
									Bitmapset *const bound[3]);

extern bool gpml_joints_hold(GpmlMachine *machine, const List *joints, GpmlStepRows rows);
extern GpmlCost gpml_joint_cost(GpmlMachine *machine, const GpmlJoint *joint, GpmlCostKind kind,
								GpmlStepRows rows);

#endif
