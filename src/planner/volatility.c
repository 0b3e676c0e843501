/*
 * volatility.c
 *		Finds volatile functions in what the planner has already prepared.
 *
 * By then a subquery has become a SubPlan, which contain_volatile_functions()
 * does not look into.  One that runs just once has become a Param; its value
 * stays the same throughout a scan, so it does not count.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "planner/planner.h"

static bool
lies_within(const PlannerInfo *inner, const PlannerInfo *outer)
{
	while (inner != NULL && inner != outer)
		inner = inner->parent_root;
	return inner != NULL;
}

/* A subplan is numbered straight after those inside it, which may all run again when it does. */
static bool
subplan_is_volatile(const PlannerGlobal *glob, const SubPlan *subplan)
{
	const PlannerInfo *own = list_nth(glob->subroots, subplan->plan_id - 1);

	for (int i = subplan->plan_id - 1; i >= 0 && lies_within(list_nth(glob->subroots, i), own); i--)
	{
		CHECK_FOR_INTERRUPTS();
		if (contain_volatile_functions(
				(Node *) list_nth_node(PlannerInfo, glob->subroots, i)->parse))
			return true;
	}
	return false;
}

static bool
has_volatile_subplan(Node *node, void *glob)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, has_volatile_subplan, glob, 0);
	if (IsA(node, SubPlan) && subplan_is_volatile(glob, (SubPlan *) node))
		return true;
	return expression_tree_walker(node, has_volatile_subplan, glob);
}

bool
gpml_is_volatile(const PlannerInfo *root, Node *node)
{
	CHECK_FOR_INTERRUPTS();
	return contain_volatile_functions(node) ||
		   (root->glob->subroots != NIL && has_volatile_subplan(node, root->glob));
}
