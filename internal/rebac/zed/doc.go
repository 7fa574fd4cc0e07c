// Package zed is SpiceDB's schema language. [Read] parses .zed files and resolves
// their names into a [Schema], which says what relationships may be written, and
// can be printed for SpiceDB. It holds no relationships and decides nothing.
package zed
