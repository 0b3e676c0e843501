/*
 * joint.c
 *		Evaluates conditions and costs on the elements of one step.
 */
#include "postgres.h"

#include "common/compat.h"
#include "compile/joint.h"

GpmlJoint *
gpml_joint_create(GpmlCondition *condition, const Bitmapset *variables, Bitmapset *const bound[3])
{
	GpmlJoint *joint = palloc(sizeof(GpmlJoint));
	int count = bms_num_members(variables);

	*joint = (GpmlJoint){condition, 0, palloc0(count * sizeof(GpmlInstruction)),
						 palloc(count * sizeof(GpmlRole))};
	foreach_member(variable, variables)
	{
		int role = GPML_ROLE_AFTER;

		while (role >= 0 && !bms_is_member(variable, bound[role]))
			role--;
		if (role < 0)
			return NULL;
		joint->binders[joint->count].op = GPML_OP_NODE;
		joint->binders[joint->count].chain = variable;
		joint->roles[joint->count++] = role;
	}
	return joint;
}

/* Returns the trace's size before. */
static inline int32
bind_rows(GpmlMachine *machine, const GpmlJoint *joint, GpmlStepRows rows)
{
	const int tables[] = {rows.move->from_table, rows.move->edge_table, rows.move->to_table};
	int32 count = machine->trace.count;

	for (int i = 0; i < joint->count; i++)
		gpml_trace_push(&machine->trace, &joint->binders[i],
						gpml_element(tables[joint->roles[i]], rows.ids[joint->roles[i]]), 0);
	return count;
}

bool
gpml_joints_hold(GpmlMachine *machine, const List *joints, GpmlStepRows rows)
{
	const ListCell *cell;

	foreach(cell, joints)
	{
		const GpmlJoint *joint = lfirst(cell);
		int32 count = bind_rows(machine, joint, rows);
		bool holds = machine->host->test(machine->host, joint->condition, GPML_NOW);

		gpml_trace_truncate(&machine->trace, count);
		if (!holds)
			return false;
	}
	return true;
}

GpmlCost
gpml_joint_cost(GpmlMachine *machine, const GpmlJoint *joint, GpmlCostKind kind, GpmlStepRows rows)
{
	int32 count = bind_rows(machine, joint, rows);
	int flaw;
	GpmlCost cost = gpml_cost_at(machine, joint->condition, kind, GPML_NOW, &flaw);

	gpml_trace_truncate(&machine->trace, count);
	return cost;
}
