/*
 * adviser.c
 *		Looks for each kind of slip in a pattern that has been bound.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "advice/advice.h"
#include "advice/adviser.h"
#include "common/settings.h"

/* A restricted operation binds a stored query, whose author is not there to read a notice. */
static void
find_slips(const GpmlBinder *binder, GpmlSource whole)
{
	MemoryContext scratch;
	MemoryContext caller;

	if (!gpml_report_slips || InSecurityRestrictedOperation())
		return;
	scratch = AllocSetContextCreate(CurrentMemoryContext, "gpml advice", ALLOCSET_DEFAULT_SIZES);
	caller = MemoryContextSwitchTo(scratch);
	gpml_find_lexical_slips(whole);
	gpml_find_bare_labels(binder->analysis, whole);
	gpml_find_dead_patterns(binder->analysis);
	gpml_find_redeclarations(binder);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
}

void
gpml_advice_init(void)
{
	static const GpmlAdviser adviser = {.on_error = gpml_add_hint, .on_match = find_slips};

	gpml_adviser = &adviser;
}
