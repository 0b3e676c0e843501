/*
 * tag.c
 *		Changes one CommandComplete message on its way to the client.
 *
 * The server sends messages through a table of methods, which it lets callers
 * exchange.  Ours is in use from the end of the statement until the message
 * that reports its success or failure.
 */
#include "postgres.h"

/* This file uses no Port, and so can do without the headers of Kerberos and OpenSSL. */
#undef ENABLE_GSS
#undef USE_OPENSSL

#include "libpq/libpq.h"
#include "tcop/tcopprot.h"

#include "syntax/tag.h"

static const PQcommMethods *server_methods;
static PQcommMethods our_methods;
static const char *expected_tag;
static char wanted_tag[COMPLETION_TAG_BUFSIZE];

static int
put_message(char type, const char *body, size_t length)
{
	/* Notices and notifications may come first. */
	if (type != 'N' && type != 'A')
		PqCommMethods = server_methods;
	if (type == 'C' && strcmp(body, expected_tag) == 0)
		return server_methods->putmessage(type, wanted_tag, strlen(wanted_tag) + 1);
	return server_methods->putmessage(type, body, length);
}

void
gpml_replace_command_tag(CommandTag expected, const char *tag)
{
	if (whereToSendOutput != DestRemote || PqCommMethods == &our_methods)
		return;
	expected_tag = GetCommandTagName(expected);
	strlcpy(wanted_tag, tag, sizeof(wanted_tag));
	server_methods = PqCommMethods;
	our_methods = *server_methods;
	our_methods.putmessage = put_message;
	PqCommMethods = &our_methods;
}
