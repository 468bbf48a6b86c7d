/* Tables of command-line options. */
#ifndef ZEROWARP_TW_OPTS_H
#define ZEROWARP_TW_OPTS_H

#include <ross-base.h>

/* The size of a character array; 1 or less if that cannot be told. */
#ifdef __cplusplus
extern "C++" {
template <size_t size> char (&zw_ross_array(char (*)[size]))[size];
char zw_ross_array(...);
}
#define ZW_ROSS_ROOM(array) sizeof(zw_ross_array(&(array)))
#else
#define ZW_ROSS_ROOM(array)                                                                        \
    sizeof(__builtin_choose_expr(__builtin_types_compatible_p(__typeof__(array), char[1]),         \
                                 (char)0, (array)))
#endif

ZW_ROSS_BEGIN

typedef enum tw_opttype {
    TWOPTTYPE_GROUP = 1,
    TWOPTTYPE_ULONG,
    TWOPTTYPE_ULONGLONG,
    TWOPTTYPE_UINT,
    TWOPTTYPE_STIME,
    TWOPTTYPE_DOUBLE,
    TWOPTTYPE_CHAR,
    TWOPTTYPE_FLAG,
    TWOPTTYPE_ARGSFILE,
    TWOPTTYPE_SHOWHELP
} tw_opttype;

typedef struct tw_optdef {
    tw_opttype type;
    const char *name, *help;
    void *value;
    size_t zw_room;
} tw_optdef;

#define ZW_ROSS_OPTION(type, name, help, value, room)                                              \
    { type, name, help, value, room }
#define TWOPT_GROUP(title) ZW_ROSS_OPTION(TWOPTTYPE_GROUP, NULL, title, NULL, 0)
#define TWOPT_UINT(name, to, help) ZW_ROSS_OPTION(TWOPTTYPE_UINT, name, help, &(to), 0)
#define TWOPT_ULONG(name, to, help) ZW_ROSS_OPTION(TWOPTTYPE_ULONG, name, help, &(to), 0)
#define TWOPT_ULONGLONG(name, to, help) ZW_ROSS_OPTION(TWOPTTYPE_ULONGLONG, name, help, &(to), 0)
#define TWOPT_STIME(name, to, help) ZW_ROSS_OPTION(TWOPTTYPE_STIME, name, help, &(to), 0)
#define TWOPT_DOUBLE(name, to, help) ZW_ROSS_OPTION(TWOPTTYPE_DOUBLE, name, help, &(to), 0)
#define TWOPT_FLAG(name, to, help) ZW_ROSS_OPTION(TWOPTTYPE_FLAG, name, help, &(to), 0)
#define TWOPT_ARGSFILE(name, to, help) ZW_ROSS_OPTION(TWOPTTYPE_ARGSFILE, name, help, &(to), 0)
#define TWOPT_CHAR(name, to, help)                                                                 \
    ZW_ROSS_OPTION(TWOPTTYPE_CHAR, name, help, &(to), ZW_ROSS_ROOM(to))
#define TWOPT_END() ZW_ROSS_OPTION((tw_opttype)0, NULL, NULL, NULL, 0)

void tw_opt_add(const tw_optdef *table);

/* Takes the options off the front of the arguments. tw_init calls it. */
void tw_opt_parse(int *argc, char ***argv);

/* Lists every option with its value. */
void tw_opt_settings(FILE *file);

ZW_ROSS_END

#endif
