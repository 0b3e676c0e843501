/*
 * opener.c
 *		Changes to the user who began the query, and back.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "miscadmin.h"
#include "utils/guc.h"

#include "common/opener.h"

GpmlOpener
gpml_current_opener(void)
{
	GpmlOpener opener = {.search_path = pstrdup(namespace_search_path)};

	GetUserIdAndSecContext(&opener.user, &opener.security);
	return opener;
}

GpmlActing
gpml_act_as(const GpmlOpener *opener)
{
	GpmlActing acting = {InvalidOid};

	if (GetUserId() == opener->user)
		return acting;
	GetUserIdAndSecContext(&acting.user, &acting.security);
	SetUserIdAndSecContext(opener->user,
						   acting.security | opener->security | SECURITY_LOCAL_USERID_CHANGE);
	acting.level = NewGUCNestLevel();
	set_config_option("search_path", opener->search_path, PGC_USERSET, PGC_S_SESSION,
					  GUC_ACTION_SAVE, true, 0, false);
	return acting;
}

void
gpml_stop_acting(GpmlActing acting)
{
	if (!OidIsValid(acting.user))
		return;
	AtEOXact_GUC(false, acting.level);
	SetUserIdAndSecContext(acting.user, acting.security);
}
