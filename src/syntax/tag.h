/*
 * tag.h
 *		Reports a command tag that the server's fixed list lacks.
 */
#ifndef GPML_TAG_H
#define GPML_TAG_H

#include "tcop/cmdtag.h"

/* If the server ends the client's current statement with the first tag, it sends the second. */
extern void gpml_replace_command_tag(CommandTag expected, const char *tag);

#endif
