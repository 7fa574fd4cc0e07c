package casbin

import (
	"maps"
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
	for _, r := range rows {
		column := m.column(r.matcher.subject)
		if column < 0 || s.permission(r.fields[column]) == nil {
			continue
		}
		r.permission = r.fields[column]
		isPattern := slices.ContainsFunc(r.matcher.patterns, func(use patternUse) bool { return use.column == column })
		if isPattern && strings.ContainsAny(r.permission, `*?+|()[]{}^$\`) {
			report(r.line, "%q looks like a pattern, but a permission is matched by its whole name", r.permission)
		}
	}
	checkOtherTests(m, rows, report)
	return s
}

// checkOtherTests reports a permission, or a role of one, that a matcher looks
// for where no permission counts. Under a ! its holders would get through.
func checkOtherTests(m *model, rows []*row, report func(line int, format string, args ...any)) {
	given := m.rolesOfPermissions()
	reported := map[string]bool{}
	refuse := func(line int, name string) {
		if !reported[name] {
			report(line, "the matcher tests the caller for %q where a permission does not count: "+
				"one counts only as the row's subject, in a plain r.sub == p.sub or g(r.sub, p.sub)", name)
		}
		reported[name] = true
	}
	for _, r := range rows {
		for _, term := range r.matcher.others {
			for i := range term {
				if name, _ := m.textOf(term[i:i+1], r); strings.HasPrefix(name, permissionPrefix) {
					refuse(r.line, name)
				}
			}
			for _, c := range term.calls() {
				if m.roles[c.name] == nil || !c.args[0].reads(m.isSubject) {
					continue
				}
				role, known := m.textOf(c.args[1], r)
				if roles := given[c.name]; !known && len(roles) > 0 {
					// A role from the request may be any of them.
					role = slices.Min(slices.Collect(maps.Keys(roles)))
				}
				if line := given[c.name][role]; line != 0 {
					refuse(line, role)
				}
			}
		}
	}
}

// textOf returns the value of a literal or of a row's field.
func (m *model) textOf(t tokens, r *row) (text string, known bool) {
	if column := m.column(t.variable()); column >= 0 {
		return r.fields[column], true
	}
	return t.literal()
}

// rolesOfPermissions returns, by role definition, the roles that a permission
// leads to in any domain, each with the line of a g row that starts the way.
func (m *model) rolesOfPermissions() map[string]map[string]int {
	all := map[string]map[string]int{}
	for name, graph := range m.roles {
		given := map[string]int{}
		for known := -1; known < len(given); {
			known = len(given)
			for _, l := range graph.all {
				if strings.HasPrefix(l.name, permissionPrefix) {
					given[l.role] = l.line
				} else if line := given[l.name]; line != 0 {
					given[l.role] = line
				}
			}
		}
		all[name] = given
	}
	return all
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
