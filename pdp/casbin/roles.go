package casbin

import (
	"errors"
	"slices"
	"strings"

	"github.com/casbin/casbin/v2/util"
)

// maxRoleDepth is the longest chain of g rows that Casbin follows.
const maxRoleDepth = 10

// A roleGraph holds the rows of one role definition. Unlike Casbin's, it takes
// no lock and remembers nothing about who was asked after.
type roleGraph struct {
	// arity is 2, or 3 with domains.
	arity int
	// matchesDomains makes a domain with a * a keyMatch pattern.
	matchesDomains bool
	links          map[member][]link
	// patternLinks holds, by member, the links whose domain is a pattern.
	patternLinks map[string][]link
	// all is in file order.
	all []link
}

type member struct{ name, domain string }

type link struct {
	member
	role string
	line int
}

func newRoleGraph(arity int, matchesDomains bool) *roleGraph {
	return &roleGraph{
		arity:          arity,
		matchesDomains: matchesDomains,
		links:          map[member][]link{},
		patternLinks:   map[string][]link{},
	}
}

func (g *roleGraph) add(r record) {
	l := link{member: member{name: r.fields[0]}, role: r.fields[1], line: r.line}
	if g.arity == 3 {
		l.domain = r.fields[2]
	}
	g.all = append(g.all, l)
	if g.matchesDomains && strings.Contains(l.domain, "*") {
		g.patternLinks[l.name] = append(g.patternLinks[l.name], l)
	} else {
		g.links[l.member] = append(g.links[l.member], l)
	}
}

// linksOf returns the links that give m a role directly.
func (g *roleGraph) linksOf(m member) []link {
	links := slices.Clip(g.links[m])
	for _, l := range g.patternLinks[m.name] {
		if util.KeyMatch(m.domain, l.domain) {
			links = append(links, l)
		}
	}
	return links
}

// find goes through m's roles, nearest first, until found accepts the link
// that leads to one. A direct role has depth 1.
func (g *roleGraph) find(m member, found func(l link, depth int) bool) bool {
	type step struct {
		name  string
		depth int
	}
	seen := map[string]bool{m.name: true}
	queue := append(make([]step, 0, 8), step{m.name, 0})
	for i := 0; i < len(queue); i++ {
		for _, l := range g.linksOf(member{queue[i].name, m.domain}) {
			if seen[l.role] {
				continue
			}
			if found(l, queue[i].depth+1) {
				return true
			}
			seen[l.role] = true
			queue = append(queue, step{l.role, queue[i].depth + 1})
		}
	}
	return false
}

var errRoleArguments = errors.New("the arguments of a role function must be strings")

// call is the matcher's g(name, role) or g(name, role, domain).
func (g *roleGraph) call(args ...any) (any, error) {
	if len(args) != g.arity {
		return nil, errRoleArguments
	}
	var texts [3]string
	for i, arg := range args {
		var isText bool
		texts[i], isText = arg.(string)
		if !isText {
			return nil, errRoleArguments
		}
	}
	name, role, domain := texts[0], texts[1], texts[2]
	return name == role || g.find(member{name, domain}, func(l link, _ int) bool { return l.role == role }), nil
}

// tooDeep returns a chain that Casbin would not follow to its end: the member
// where it starts, and the first link out of reach.
func (g *roleGraph) tooDeep() (start member, last link, found bool) {
	isTooDeep := func(m member) bool {
		start = m
		return g.find(m, func(l link, depth int) bool {
			last = l
			return depth > maxRoleDepth
		})
	}
	members, domains := map[member]bool{}, map[string]bool{}
	var withPatterns []link
	for _, l := range g.all {
		if g.patternLinks[l.name] != nil {
			withPatterns = append(withPatterns, l)
		}
	}
	for _, l := range g.all {
		if !members[l.member] && isTooDeep(l.member) {
			return start, last, true
		}
		// A chain may start under a pattern and go on in a domain that fits it.
		if !domains[l.domain] && slices.ContainsFunc(withPatterns, func(first link) bool {
			return isTooDeep(member{first.name, l.domain})
		}) {
			return start, last, true
		}
		members[l.member], domains[l.domain] = true, true
	}
	return start, last, false
}

// ranks returns the length of each member's longest chain of roles, which is
// its priority under subjectPriority, or a link that closes a circle.
func (g *roleGraph) ranks() (ranks map[member]int, circle *link) {
	links := map[member][]link{}
	for _, l := range g.all {
		links[l.member] = append(links[l.member], l)
	}
	const underWay = -1
	ranks = map[member]int{}
	var rank func(m member) int
	rank = func(m member) int {
		if known, found := ranks[m]; found {
			return known
		}
		ranks[m] = underWay
		longest := 0
		for _, l := range links[m] {
			above := rank(member{l.role, l.domain})
			if above == underWay {
				circle = &l
			}
			longest = max(longest, above+1)
		}
		ranks[m] = longest
		return longest
	}
	for _, l := range g.all {
		rank(l.member)
	}
	return ranks, circle
}
