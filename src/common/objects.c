/*
 * objects.c
 *		Finds the extension's own functions, types and tables.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/namespace.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "common/compat.h"
#include "common/objects.h"

/* Only a superuser can make a C function, so no user can plant a look-alike. */
static bool
is_ours(Form_pg_proc function)
{
	return function->prolang == ClanguageId &&
		   function->pronamespace == get_namespace_oid(GPML_SCHEMA, true);
}

Oid
gpml_function_oid(const char *name)
{
	CatCList *candidates = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(name));
	Oid found = InvalidOid;

	for (int i = 0; i < candidates->n_members && !OidIsValid(found); i++)
	{
		Form_pg_proc function = (Form_pg_proc) GETSTRUCT(&candidates->members[i]->tuple);

		if (is_ours(function))
			found = function->oid;
	}
	ReleaseSysCacheList(candidates);
	return found;
}

bool
gpml_is_function(Oid function, const char *name)
{
	HeapTuple tuple;
	Form_pg_proc form;
	bool result;

	if (function < FirstNormalObjectId)
		return false;
	tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
	if (!HeapTupleIsValid(tuple))
		return false;
	form = (Form_pg_proc) GETSTRUCT(tuple);
	result = strcmp(NameStr(form->proname), name) == 0 && is_ours(form);
	ReleaseSysCache(tuple);
	return result;
}

void
gpml_require_execute(const char *name, const Oid *types, int ntypes)
{
	Oid function = GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(name),
								   PointerGetDatum(buildoidvector(types, ntypes)),
								   ObjectIdGetDatum(get_namespace_oid(GPML_SCHEMA, false)));

	if (!OidIsValid(function) ||
		object_aclcheck(ProcedureRelationId, function, GetUserId(), ACL_EXECUTE) != ACLCHECK_OK)
		aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_FUNCTION, name);
}

/*
 * Where the extension is not installed, anybody may have made a schema of its
 * name.  Where it is, its types and tables have taken their names for good.
 */
static Oid
installed_schema(void)
{
	return OidIsValid(gpml_function_oid("match")) ? get_namespace_oid(GPML_SCHEMA, true)
												  : InvalidOid;
}

Oid
gpml_type_oid(const char *name)
{
	return GetSysCacheOid2(TYPENAMENSP, Anum_pg_type_oid, CStringGetDatum(name),
						   ObjectIdGetDatum(installed_schema()));
}

Oid
gpml_relation_oid(const char *name)
{
	return get_relname_relid(name, installed_schema());
}
