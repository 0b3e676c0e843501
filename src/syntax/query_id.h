/*
 * query_id.h
 *		Gives queries that differ only in their patterns different identifiers.
 *
 * The server's query identifier ignores the values of constants, and the graph
 * and the pattern are constants in the call of gpml.match().
 */
#ifndef GPML_QUERY_ID_H
#define GPML_QUERY_ID_H

extern void gpml_install_query_id_hook(void);

#endif
