/*
 * query_id.h
 *		Lets pg_stat_statements tell patterns apart, and show them.
 *
 * The server's query identifier ignores the values of constants, and the graph and
 * the pattern are constants in a call of gpml.match() or gpml.graph_table().
 */
#ifndef GPML_QUERY_ID_H
#define GPML_QUERY_ID_H

/* This hook must run after the one that binds the function form, */
extern void gpml_install_query_id_hook(void);

/* and this one before it. */
extern void gpml_install_query_text_hook(void);

#endif
