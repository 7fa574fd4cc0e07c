package casbin

import (
	"slices"
	"strings"

	"github.com/zentodo/zentodo/authzen"
)

const permissionPrefix = "permission:"

// subjects holds the names in a policy that stand for no single caller.
type subjects struct {
	roles map[string]bool
	// permissions holds, by NAME, each permission:NAME that is a row's subject.
	permissions map[string]*permission
}

type permission struct {
	// subject is permission:NAME.
	subject string
	// hasRoles is set where a g row gives the permission a role.
	hasRoles bool
}

func newSubjects(m *model, rows []*row, report func(line int, format string, args ...any)) subjects {
	s := subjects{roles: map[string]bool{}, permissions: map[string]*permission{}}
	for name, graph := range m.roles {
		if m.groupsOtherThings(name) {
			continue
		}
		for _, l := range graph.all {
			s.roles[l.role] = true
			if named := s.permission(l.name); named != nil {
				named.hasRoles = true
			}
		}
	}
	column, isPattern := m.subjectColumn()
	for _, r := range rows {
		if column < 0 || s.permission(r.fields[column]) == nil {
			continue
		}
		r.permission = r.fields[column]
		if isPattern && strings.Contains(r.permission, "*") {
			report(r.line, "%q looks like a pattern, but a permission is matched by its whole name", r.permission)
		}
	}
	return s
}

// permission records and returns the permission that a row's subject names,
// or nil.
func (s subjects) permission(subject string) *permission {
	name, found := strings.CutPrefix(subject, permissionPrefix)
	if !found {
		return nil
	}
	if s.permissions[name] == nil {
		s.permissions[name] = &permission{subject: subject}
	}
	return s.permissions[name]
}

// reserves reports whether a caller's id is spelled like a role or a
// permission. The anonymous caller may have the rows of a role named for it.
func (s subjects) reserves(caller authzen.Subject) bool {
	if caller.Type == "anonymous" && caller.ID == "anonymous" {
		return false
	}
	return s.roles[caller.ID] || strings.HasPrefix(caller.ID, permissionPrefix)
}

// groupsOtherThings reports whether the matcher uses a role definition only for
// what is not the subject, as in g2(r.obj, p.obj).
func (m *model) groupsOtherThings(definition string) bool {
	used := false
	for _, c := range m.matcher.tokens.calls() {
		if c.name == "eval" {
			return false
		}
		if c.name == definition {
			if first := c.args[0].variable(); m.field(first) < 0 || m.isSubject(first) {
				return false
			}
			used = true
		}
	}
	return used
}

// subjectColumn returns the field of a row that holds its subject, or -1, and
// whether the matcher takes that field as a pattern.
func (m *model) subjectColumn() (column int, isPattern bool) {
	column = slices.IndexFunc(m.columns, func(name string) bool { return name == "p_sub" || name == "p_subject" })
	pairs := m.matcher.tokens.comparisons()
	for _, c := range m.matcher.tokens.calls() {
		if len(c.args) >= 2 {
			pairs = append(pairs, [2]tokens{c.args[0], c.args[1]})
		}
	}
	for _, pair := range pairs {
		if column < 0 && m.isSubject(pair[0].variable()) {
			column = m.column(pair[1].variable())
		}
	}
	return column, slices.ContainsFunc(m.matcher.patterns, func(use patternUse) bool { return use.column == column })
}

// permissions is what a caller holds of the permissions that a policy names,
// so the policy bounds its size.
type permissions struct {
	subjects map[string]bool
	// withRoles lists those that have roles, in the caller's order.
	withRoles []string
	// malformed is set where the property is not a list of strings.
	malformed bool
}

func (p *policy) heldBy(caller authzen.Subject) permissions {
	var held permissions
	if len(p.subjects.permissions) == 0 {
		return held
	}
	switch list := caller.Properties["permissions"].(type) {
	case nil:
	case []string:
		for _, name := range list {
			held.add(p.subjects.permissions[name])
		}
	case []any:
		for _, element := range list {
			if name, isText := element.(string); isText {
				held.add(p.subjects.permissions[name])
			} else if element != nil {
				held.malformed = true
			}
		}
	default:
		held.malformed = true
	}
	return held
}

func (held *permissions) add(named *permission) {
	if named == nil || held.subjects[named.subject] {
		return
	}
	if held.subjects == nil {
		held.subjects = map[string]bool{}
	}
	held.subjects[named.subject] = true
	if named.hasRoles {
		held.withRoles = append(held.withRoles, named.subject)
	}
}
