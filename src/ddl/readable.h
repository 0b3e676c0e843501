/*
 * readable.h
 *		Checks that the user could read what another role's stored query is about to.
 */
#ifndef GPML_READABLE_H
#define GPML_READABLE_H

#include "ddl/holders.h"
#include "ddl/reading.h"

/*
 * Raises an error, which names the lender, unless reading these tables with its
 * owner's rights can show nothing that the user's own would not.
 */
extern void gpml_require_readable(const GpmlReading *reading, const Bitmapset *tables,
								  const GpmlDependent *lender);

#endif
