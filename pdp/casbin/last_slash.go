package casbin

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/authzen"
)

const (
	// routeType is the one that the guard asks about.
	routeType = "route"
	// maxSlashWork bounds the look for last slashes, in runs of the matcher.
	maxSlashWork = 500_000
	// maxCallers is how many members of a role, and how many allowed subjects, are tried.
	maxCallers = 8
)

var (
	methods = []string{"GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS"}
	// placeholder is a part of a path pattern that stands for many texts.
	placeholder = regexp.MustCompile(`:[^/]+|\{[^/]+\}|(\[[^\]]+\]|\\[dw]|\.)[+*]|\*+`)
	regexpMarks = strings.NewReplacer("^", "", "$", "", `\`, "", "(", "", ")", "")
)

// A slashSearch looks for requests that get past deny rows.
type slashSearch struct {
	*policy
	pathColumn int
	members    map[string][]string
	work       int
}

// checkLastSlashes warns only where it has found a request that a row denies,
// and that is allowed with a last slash more or less.
func (v *review) checkLastSlashes() {
	s := slashSearch{policy: v.policy, pathColumn: v.model.columnFor(resourceSource), members: map[string][]string{}}
	// The guard sends no context.
	if !v.hasDeny || s.pathColumn < 0 || v.model.readContext(nil).err != nil {
		return
	}
	if g := v.model.roles["g"]; g != nil {
		for _, l := range g.all {
			if len(s.members[l.role]) < maxCallers {
				s.members[l.role] = append(s.members[l.role], l.name)
			}
		}
	}
	for _, r := range v.rows {
		if !r.denies || s.work > maxSlashWork {
			continue
		}
		path := regexpMarks.Replace(placeholder.ReplaceAllString(r.fields[s.pathColumn], "1"))
		other, hadSlash := strings.CutSuffix(path, "/")
		if !hadSlash {
			other += "/"
		}
		if !strings.HasPrefix(other, "/") {
			continue
		}
		if method, found := s.getsPast(r, path, other); found {
			v.warn(r.line, "this row denies %s %q, but %q is allowed, and many applications take the two for one path; add a deny row for that too", method, path, other)
		}
	}
}

func (s *slashSearch) getsPast(deny *row, path, other string) (method string, found bool) {
	tried := methods
	if column := s.model.columnFor(actionSource); column >= 0 && slices.Contains(methods, deny.fields[column]) {
		tried = []string{deny.fields[column]}
	}
	denied := s.subjectOf(deny)
	for _, method := range tried {
		callers := append(append([]string{denied}, s.members[denied]...), s.allowedSubjects(method, other)...)
		for _, caller := range callers {
			// An allow row that spells out the other path means it.
			if v := s.try(method, other, denied, caller); v.allowed && (v.row == nil || v.row.fields[s.pathColumn] != other) &&
				s.try(method, path, denied, caller) == (verdict{row: deny}) {
				return method, true
			}
		}
	}
	return "", false
}

func (s *slashSearch) subjectOf(r *row) string {
	if column := s.model.column(r.matcher.subject); column >= 0 {
		return r.fields[column]
	}
	return unknownSubject
}

func (s *slashSearch) evaluation(method, path string) *evaluation {
	s.work++
	request := authzen.Request{Action: authzen.Action{Name: method}, Resource: authzen.Resource{ID: path}}
	return newEvaluation(context.Background(), s.policy, request, contextValues{})
}

func (s *slashSearch) allowedSubjects(method, path string) (subjects []string) {
	for r := range s.index.candidates(s.evaluation(method, path).request) {
		s.work++
		if name := s.subjectOf(r); !r.denies && !slices.Contains(subjects, name) {
			subjects = append(subjects, name)
			if len(subjects) == maxCallers {
				break
			}
		}
	}
	return subjects
}

// try asks as a caller who holds the permissions among the names, and has the
// last of the others as its id.
func (s *slashSearch) try(method, path string, names ...string) verdict {
	var id any = unknownSubject
	var held permissions
	for _, name := range names {
		if permission, is := strings.CutPrefix(name, permissionPrefix); is {
			held.add(s.subjects.permissions[permission])
		} else {
			id = name
		}
	}
	if s.work > maxSlashWork {
		return verdict{}
	}
	q := s.evaluation(method, path)
	result := q.ask(identity{id, id, id, id}, held)
	s.work += q.runs
	return result
}
