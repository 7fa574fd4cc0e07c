package pep

import (
	"errors"
	"maps"
	"runtime"
	"slices"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// GORM drops a filter in two places, and nothing but the stack tells of either.

var errDropped = errors.New("gorm.G drops the filter of the handle that it is given; write gorm.G[T](db).Scopes(func(s *gorm.Statement) { visible(s.DB) })")

// isInGroup reports whether GORM is reading a query as a group of conditions. It
// then takes the scopes off the handle and ignores what they return, so a filter
// holds only if it changes the handle itself.
func isInGroup() bool {
	return slices.Contains(callers(32), "gorm.io/gorm.(*Statement).BuildCondition")
}

// refuseGenerics fails the queries of gorm.G(db), which keeps the handle's
// configuration and none of its conditions.
func refuseGenerics(db *gorm.DB) {
	config := *db.Config
	config.ClauseBuilders = map[string]clause.ClauseBuilder{}
	maps.Copy(config.ClauseBuilders, db.ClauseBuilders)
	for _, name := range []string{"SELECT", "UPDATE", "DELETE"} {
		build := config.ClauseBuilders[name]
		if build == nil {
			build = clause.Clause.Build
		}
		config.ClauseBuilders[name] = func(c clause.Clause, builder clause.Builder) {
			if statement, ok := builder.(*gorm.Statement); ok && statement.Clauses["WHERE"].Builder == nil && isGeneric() {
				_, _ = builder.WriteString("SELECT ")
				fail(builder, errDropped)
				return
			}
			build(c, builder)
		}
	}
	db.Config = &config
}

// isGeneric reports whether gorm.G started the statement that is being written.
// Preloads, associations, hooks and plugins inherit the configuration too, and
// are not meant to have the filter.
func isGeneric() bool {
	const execute, subquery = "gorm.io/gorm.(*processor).Execute", "gorm.io/gorm.chainG[...].Build"
	stack, running := callers(128), 0
	for _, function := range stack {
		switch function {
		case execute:
			running++
		case subquery:
			running--
		}
	}
	if running > 1 { // A callback of another statement started this one.
		return false
	}
	for _, function := range stack[slices.Index(stack, execute)+1:] {
		if !strings.HasPrefix(function, "gorm.io/gorm.(*DB).") {
			return strings.HasPrefix(function, "gorm.io/gorm.execG[") || strings.HasPrefix(function, "gorm.io/gorm.chainG[") ||
				function == "gorm.io/gorm.setCreateOrUpdateG[...].Update"
		}
	}
	return false
}

// callers names the innermost functions on the stack.
func callers(depth int) []string {
	counters := make([]uintptr, depth)
	frames := runtime.CallersFrames(counters[:runtime.Callers(0, counters)])
	var names []string
	for {
		frame, more := frames.Next()
		names = append(names, frame.Function)
		if !more {
			return names
		}
	}
}
