/* Paths as URIs, and back. The caller frees the results. */
#ifndef TOOLS_REPORT_URI_H
#define TOOLS_REPORT_URI_H

/* A file: URI for an absolute path, and a relative reference for any other. */
char *uri_of_path(const char *path);

/* Null unless it names a file of this machine. */
char *uri_to_path(const char *uri);

#endif
