package graph

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// model is a random schema and graph, with a naive evaluator that shares no
// code with the engine.
type model struct {
	types    map[string]*modelType
	rows     []tuple.Stored
	context  map[string]any
	maxDepth int
}

type modelType struct {
	relations   map[string][]tuple.Shape
	permissions map[string]*modelRule
}

// modelRule is an operator with two operands, a name, an arrow, nil or self.
type modelRule struct {
	op           string
	left, right  *modelRule
	name, target string
}

var (
	modelTypes       = []string{"a", "org/b"}
	modelRelations   = []string{"r", "s", "up"} // Arrows follow the last.
	modelPermissions = []string{"p", "q", "only_a"}
	modelIDs         = []string{"1", "2", "x #y", "4"}
	askedIDs         = append(slices.Clone(modelIDs), "new", "newer")
)

func pick[T any](random *rand.Rand, list []T) T { return list[random.IntN(len(list))] }

func memberNames(objectType string) []string {
	names := slices.Concat(modelRelations, modelPermissions)
	if objectType != "a" {
		return names[:len(names)-1]
	}
	return names
}

func randomModel(random *rand.Rand) *model {
	m := &model{types: map[string]*modelType{}, maxDepth: pick(random, []int{1, 2, 3, 4, 6, MaxDepth, MaxDepth, MaxDepth})}
	operators := pick(random, [][]string{{"+"}, {"+", "&"}, {"+", "+", "&", "-"}, {"+", "-"}})
	for _, name := range modelTypes {
		t := &modelType{map[string][]tuple.Shape{}, map[string]*modelRule{}}
		m.types[name] = t
		for _, relation := range modelRelations {
			shapes := []tuple.Shape{{ResourceType: name, Relation: relation, SubjectType: "a"}, {ResourceType: name, Relation: relation, SubjectType: pick(random, modelTypes)}}
			if relation != "up" {
				shapes = []tuple.Shape{{ResourceType: name, Relation: relation, SubjectType: "user"}, {ResourceType: name, Relation: relation, SubjectType: pick(random, []string{"user", "a"}), Wildcard: true}, shapes[1]}
			}
			for range random.IntN(3) {
				setType := pick(random, modelTypes)
				shapes = append(shapes, tuple.Shape{ResourceType: name, Relation: relation, SubjectType: setType, SubjectRelation: pick(random, memberNames(setType))})
			}
			for _, s := range shapes {
				if !slices.Contains(t.relations[relation], s) {
					t.relations[relation] = append(t.relations[relation], s)
				}
			}
		}
		for _, permission := range memberNames(name)[len(modelRelations):] {
			t.permissions[permission] = randomRule(random, name, operators, 3)
		}
	}
	return m
}

// fill gives the model its rows, and with terms lets them have caveats and expire.
func (m *model) fill(random *rand.Rand, terms bool) {
	for _, name := range modelTypes {
		for _, relation := range modelRelations {
			if relations := m.types[name].relations; terms {
				relations[relation] = withRandomTerms(random, relations[relation])
			}
		}
	}
	for range random.IntN(60) {
		if r := m.randomStored(random); !hasRelationship(m.rows, r.Relationship) {
			m.rows = append(m.rows, r)
		}
	}
}

func (m *model) randomRow(random *rand.Rand) tuple.Relationship {
	return m.randomStored(random).Relationship
}

func (m *model) randomStored(random *rand.Rand) tuple.Stored {
	return randomStored(random, pick(random, m.types[pick(random, modelTypes)].relations[pick(random, modelRelations)]), modelIDs)
}

func randomRule(random *rand.Rand, objectType string, operators []string, depth int) *modelRule {
	switch roll := random.IntN(20); {
	case depth > 0 && roll < 11:
		return &modelRule{
			op:    pick(random, operators),
			left:  randomRule(random, objectType, operators, depth-1),
			right: randomRule(random, objectType, operators, depth-1),
		}
	case roll == 19:
		return &modelRule{op: pick(random, []string{"nil", "self", "self"})}
	case roll%3 == 0:
		return &modelRule{op: pick(random, []string{"->", "any", "all"}), name: "up", target: pick(random, memberNames("a"))}
	}
	return &modelRule{op: "name", name: pick(random, append(memberNames(objectType), "r", "s"))}
}

// spell uses only the parentheses that precedence needs.
func (r *modelRule) spell(atLeast int) string {
	switch r.op {
	case "nil", "self":
		return r.op
	case "name":
		return r.name
	case "->":
		return r.name + "->" + r.target
	case "any", "all":
		return r.name + "." + r.op + "(" + r.target + ")"
	}
	binds := strings.Index("-&+", r.op)
	text := r.left.spell(binds) + " " + r.op + " " + r.right.spell(binds+1)
	if binds < atLeast {
		return "(" + text + ")"
	}
	return text
}

func (m *model) schema() string {
	text := modelPreamble
	for _, name := range modelTypes {
		text += "definition " + name + " {\n"
		for _, relation := range modelRelations {
			text += fmt.Sprintf("  relation %s: %s\n", relation, spellSubjects(m.types[name].relations[relation]))
		}
		for _, permission := range memberNames(name)[len(modelRelations):] {
			text += fmt.Sprintf("  permission %s = %s\n", permission, m.types[name].permissions[permission].spell(0))
		}
		text += "}\n"
	}
	return text
}

// set is type:id#name. As a subject, it may lack the name.
type set struct{ objectType, id, name string }

// fact is a set, or a subtracted rule on the set's object.
type fact struct {
	set
	rule *modelRule
}

func (m *model) rowsOf(s set) (rows []tuple.Stored) {
	for _, r := range m.rows {
		if r.ResourceID == s.id && r.Relation == s.name && r.ResourceType == s.objectType && r.ExpiresAt != longAgo {
			rows = append(rows, r)
		}
	}
	return rows
}

// counting returns the rows whose caveat is true, or with hope may be.
func (m *model) counting(s set, hope bool) []tuple.Stored {
	return slices.DeleteFunc(m.rowsOf(s), func(r tuple.Stored) bool {
		counts := naiveTerms(r, m.context)
		return counts == no || counts == undecided && !hope
	})
}

func (r *modelRule) each(visit func(*modelRule)) {
	if r != nil {
		visit(r)
		r.left.each(visit)
		r.right.each(visit)
	}
}

// distances returns how many relationships lie between the root and each set
// that it depends on.
func (m *model) distances(root set) map[set]int {
	distance := map[set]int{}
	var reach func(s set, d int)
	reach = func(s set, d int) {
		if old, seen := distance[s]; seen && old <= d || s.objectType == "user" || !slices.Contains(memberNames(s.objectType), s.name) {
			return
		}
		distance[s] = d
		for _, r := range m.counting(s, true) {
			reach(set{r.SubjectType, r.SubjectID, r.SubjectRelation}, d+1)
		}
		m.types[s.objectType].permissions[s.name].each(func(rule *modelRule) {
			if rule.op == "name" {
				reach(set{s.objectType, s.id, rule.name}, d)
			} else if rule.target != "" {
				for _, r := range m.counting(set{s.objectType, s.id, rule.name}, true) {
					reach(set{r.SubjectType, r.SubjectID, rule.target}, d+1)
				}
			}
		})
	}
	reach(root, 0)
	return distance
}

// verdict is the well-founded answer, where the sets at maxDepth are unknown,
// as are the caveats that lack context or fail.
func (m *model) verdict(root, who set, maxDepth int) verdict {
	distance := m.distances(root)
	certain := map[fact]bool{}
	for {
		possible := m.closure(distance, who, maxDepth, certain, true)
		next := m.closure(distance, who, maxDepth, possible, false)
		switch {
		case next[fact{set: root}]:
			return yes
		case !possible[fact{set: root}]:
			return no
		case maps.Equal(next, certain):
			return undecided
		}
		certain = next
	}
}

// closure derives facts until none is new. Exclusions read the assumed ones.
func (m *model) closure(distance map[set]int, who set, maxDepth int, assumed map[fact]bool, beyond bool) map[fact]bool {
	facts := map[fact]bool{}
	var holds func(s set, r *modelRule) bool
	holds = func(s set, r *modelRule) bool {
		switch r.op {
		case "nil":
			return false
		case "self":
			return who == set{s.objectType, s.id, ""}
		case "name":
			return facts[fact{set: set{s.objectType, s.id, r.name}}]
		case "+":
			return holds(s, r.left) || holds(s, r.right)
		case "&":
			return holds(s, r.left) && holds(s, r.right)
		case "-":
			return holds(s, r.left) && !assumed[fact{s, r.right}]
		}
		rows, count := m.rowsOf(set{s.objectType, s.id, r.name}), 0
		for _, row := range m.counting(set{s.objectType, s.id, r.name}, beyond) {
			if facts[fact{set: set{row.SubjectType, row.SubjectID, r.target}}] {
				count++
			}
		}
		return count > 0 && (r.op != "all" || count == len(rows))
	}
	for known := -1; known < len(facts); {
		known = len(facts)
		for s, d := range distance {
			if s == who || d >= maxDepth && beyond {
				facts[fact{set: s}] = true
			}
			if d >= maxDepth {
				continue
			}
			rule := m.types[s.objectType].permissions[s.name]
			rule.each(func(r *modelRule) {
				if r.op == "-" && holds(s, r.right) {
					facts[fact{s, r.right}] = true
				}
			})
			if rule != nil && holds(s, rule) || slices.ContainsFunc(m.counting(s, beyond), func(r tuple.Stored) bool {
				if r.SubjectRelation != "" {
					return facts[fact{set: set{r.SubjectType, r.SubjectID, r.SubjectRelation}}]
				}
				return who.name == "" && r.SubjectType == who.objectType && (r.SubjectID == who.id || r.SubjectID == "*")
			}) {
				facts[fact{set: s}] = true
			}
		}
	}
	return facts
}
