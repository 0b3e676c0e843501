/*
 * objects.h
 *		Finds the extension's own functions, types and tables.
 *
 * Each look-up goes through the system caches, ignores search_path and checks
 * no privilege.  It returns InvalidOid where the extension is not installed.
 */
#ifndef GPML_OBJECTS_H
#define GPML_OBJECTS_H

#define GPML_SCHEMA "gpml"

/* The C function of this name; of several overloads, any one. */
extern Oid gpml_function_oid(const char *name);

/* Is this one of the extension's functions with this name? */
extern bool gpml_is_function(Oid function, const char *name);

/* Raises an error unless the current user may execute the overload with these arguments. */
extern void gpml_require_execute(const char *name, const Oid *types, int ntypes);

extern Oid gpml_type_oid(const char *name);
extern Oid gpml_relation_oid(const char *name);

#endif
