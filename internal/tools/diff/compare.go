package diff

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/base/noanswer"
	"github.com/zentodo/zentodo/internal/cedar/condition"
)

// comparison is one run over two policies.
type comparison struct {
	ctx       context.Context
	old, next *side
	report    func(finding) error
	progress  func(float64)
	writable  []string

	universe
	edits edits
	// tables are the resources of the type in hand, as each side has them.
	tables [2]*table
	// done and total count questions, for progress.
	done, total int
	// reported is for the question in hand, and changedTypes has resource types.
	reported     bool
	changedTypes names
	// shown has the resources on which each subject has a change. It is kept only
	// for a type with a ban to compare.
	shown map[storedSubject]set
	notes []string
}

// scope is the facts under which two policies are compared.
type scope bool

const (
	storedFacts scope = false
	// anyFacts adds those that may be written later, or come with a request.
	anyFacts scope = true
)

// question is one on which the policies may differ.
type question struct {
	access
	// open has its answers for any subject and resource, under any facts.
	open answers
	// inStored says that stored facts may show a difference, and inRules that the
	// rules differ.
	inStored, inRules bool
}

func (c *comparison) sides() []*side { return []*side{c.old, c.next} }

func (c *comparison) compare() error {
	c.universe, c.edits, c.changedTypes = newUniverse(c.old, c.next), findEdits(c.old, c.next), names{}
	for _, f := range slices.Concat(c.edits.expiries, c.schemaChanges()) {
		if err := c.report(f); err != nil {
			return err
		}
	}
	var byType [][]question
	for _, resourceType := range c.resourceTypes.sorted() {
		for _, v := range modelChanges(c.old.models[resourceType], c.next.models[resourceType]) {
			if err := c.report(finding{access: access{unnamed, unnamed, resourceType}, verdict: v, origin: ofModel}); err != nil {
				return err
			}
		}
		pending := c.questionsOn(resourceType)
		byType, c.total = append(byType, pending), c.total+len(pending)
	}
	for _, pending := range byType {
		if err := c.compareType(pending); err != nil {
			return err
		}
	}
	for _, f := range c.edits.relationships {
		if c.changedTypes[f.resourceType] {
			continue
		} else if err := c.report(f); err != nil {
			return err
		}
	}
	return c.ctx.Err()
}

// questionsOn leaves out those that no edit can reach, without reading any fact.
func (c *comparison) questionsOn(resourceType string) (pending []question) {
	for _, action := range c.actions(resourceType) {
		for _, subjectType := range c.allSubjectTypes() {
			if c.ctx.Err() != nil {
				return nil
			}
			q := question{access: access{subjectType, action, resourceType}}
			stored := c.ask(q.access, "", "", storedFacts)
			q.open = c.ask(q.access, "", "", anyFacts)
			differs := !stored.isSame()
			q.inRules = differs || !q.open.isSame()
			q.inStored = differs || c.edits.suspect(q.access, stored).any()
			if q.inRules || q.inStored || c.edits.suspect(q.access, q.open).any() {
				pending = append(pending, q)
			}
		}
	}
	return pending
}

// compareType compares the questions on one type of resource.
func (c *comparison) compareType(pending []question) error {
	c.shown = nil
	if slices.ContainsFunc(pending, func(q question) bool { return c.isBan(q.access) }) {
		c.shown = map[storedSubject]set{}
	}
	// found has the subject types with a change, by action.
	found := map[string]names{}
	for _, q := range pending {
		if found[q.action] == nil {
			found[q.action] = names{}
		}
		c.reported = false
		if !c.isCovered(q.subjectType, found[q.action]) {
			if err := c.compareQuestion(q); err != nil {
				return err
			}
		}
		if c.reported {
			found[q.action].add(q.subjectType)
		}
		c.done++
	}
	return nil
}

func (c *comparison) compareQuestion(q question) error {
	// A rule for all actions would be told again for each relation.
	repeats := c.changedTypes[q.resourceType] && c.isOnlyRelation(q.access)
	var resources *population
	if q.inStored {
		resources = c.resourcesOf(q.access)
	}
	if resources != nil {
		if err := c.compareOn(q.access, c.population(q.subjectType), resources, storedFacts); err != nil {
			return err
		}
	}
	if repeats && (resources != nil || !q.inStored) {
		return nil
	}
	if err := c.compareUnstored(q, q.inStored && resources == nil); err != nil {
		return err
	}
	if q.inRules && !c.reported && !c.unlikely[q.subjectType] {
		c.notes = append(c.notes, fmt.Sprintf("The rules for %s differ, but not for any stored %s. Properties sent with a request may tell them apart.",
			q.phrase(), c.storedOf(q.access)))
	}
	return nil
}

func (c *comparison) storedOf(q access) string {
	var stored []string
	for _, name := range []string{q.subjectType, q.resourceType} {
		if c.hasFacts(name) && (len(stored) == 0 || stored[0] != name) {
			stored = append(stored, name)
		}
	}
	return strings.Join(stored, " and ")
}

// answers are the two conditions for a yes.
type answers struct {
	old, next condition.Condition
	// failed says that one is only a stand-in, which says why there is no answer.
	failed bool
	// contextual says that it failed by a caveat, which may mean another thing on each side.
	contextual   bool
	over         scope
	ofOneSubject bool
}

func (a answers) isSame() bool {
	return !a.failed && condition.Compare(a.old, a.next) == condition.Same
}

func (c *comparison) ask(q access, subject, resource string, over scope) (a answers) {
	a.over, a.ofOneSubject = over, subject != ""
	of := func(s *side) condition.Condition {
		open, err := s.residue(q, subject, resource, over)
		if err != nil {
			_, lacks := errors.AsType[noanswer.MissingContextError](err)
			a.failed, a.contextual = true, a.contextual || lacks
			return &condition.Test{Result: true, Left: condition.Operand{Detail: &condition.Detail{Text: "no answer: " + err.Error()}}}
		}
		return c.settle(s, q, subject, open, over)
	}
	a.old = of(c.old)
	a.next = of(c.next)
	return a
}

// group is the members of a type that get the same answers.
type group struct {
	answers
	members []int32
}

// groups asks about each member of a type. Without any, it asks once for all.
func (c *comparison) groups(p *population, ask func(id string) answers) (groups []*group) {
	if p == nil {
		return []*group{{answers: ask("")}}
	}
	byDigest := map[[2]digest]*group{}
	for place := 0; place < len(p.ids) && c.advance(0, place, len(p.ids)) == nil; place++ {
		a := ask(p.ids[place])
		key := [2]digest{digestOf(a.old), digestOf(a.next)}
		if byDigest[key] == nil || a.failed {
			byDigest[key] = &group{answers: a}
			groups = append(groups, byDigest[key])
		}
		byDigest[key].members = append(byDigest[key].members, int32(place))
	}
	return groups
}

// advance notes how far the first or second half of a question has come.
func (c *comparison) advance(half, done, of int) error {
	if c.progress != nil {
		c.progress((float64(c.done) + (float64(half)+float64(done)/float64(of))/2) / float64(c.total))
	}
	return c.ctx.Err()
}

func (c *comparison) compareOn(q access, subjects, resources *population, over scope) error {
	var groups []*group
	if subjects == nil {
		groups = c.groups(resources, func(id string) answers { return c.ask(q, "", id, over) })
	} else {
		groups = c.groups(subjects, func(id string) answers { return c.ask(q, id, "", over) })
	}
	for i, g := range groups {
		f, err := finding{access: q}, c.advance(1, i, len(groups))
		if subjects == nil {
			f.resources = selection{of: resources, listed: g.members}
		} else {
			f.subjects = selection{of: subjects, listed: g.members}
		}
		if err == nil && subjects != nil && resources != nil {
			err = c.compareOver(resources, f, g.answers)
		} else if err == nil {
			f.verdict = c.judge(q, g.answers, true)
			err = c.found(f)
		}
		if err != nil {
			return err
		}
	}
	return c.ctx.Err()
}

func (c *comparison) found(f finding) error {
	if f.change == condition.Same {
		return nil
	}
	c.reported, c.changedTypes[f.resourceType] = true, true
	if c.isBan(f.access) {
		return c.foundBan(f)
	}
	c.noteShown(f)
	return c.report(f)
}

// judge compares two conditions, in which nothing stored is left to fill in.
func (c *comparison) judge(q access, a answers, alwaysWithText bool) verdict {
	_, wasPlain := a.old.(condition.Constant)
	_, isPlain := a.next.(condition.Constant)
	change := condition.Compare(a.old, a.next)
	switch {
	case a.contextual, a.failed && change != condition.Same:
		change = Changed
	case !wasPlain && !isPlain && c.mayMeanOtherwise(q, a):
		change = Changed
	}
	if change == condition.Same || wasPlain && isPlain && !alwaysWithText {
		return verdict{change: change}
	}
	v := verdict{change, textOfCondition(a.old), textOfCondition(a.next)}
	if texts := v.before + " " + v.after; !alwaysWithText && (texts == "always never" || texts == "never always") {
		return verdict{change: change} // A condition that cannot fail is a plain yes too.
	} else if v.before == v.after {
		v.after += ", with other facts or declared types"
	}
	return v
}

// compareOver compares the answers of some subjects on each stored resource.
func (c *comparison) compareOver(resources *population, f finding, a answers) error {
	if c.tables[0] == nil || c.tables[0].population != resources {
		c.tables = [2]*table{newTable(c.ctx, c.old, resources), newTable(c.ctx, c.next, resources)}
	}
	within := resources.all
	if a.isSame() {
		within = c.suspects(f.access, a)
	}
	var verdicts []verdict
	where := map[verdict]set{}
	note := func(v verdict) verdict {
		if _, seen := where[v]; !seen {
			verdicts = append(verdicts, v)
		}
		return v
	}
	var oneByOne set
	for _, was := range c.tables[0].split(a.old, within) {
		for _, is := range c.tables[1].split(a.next, was.where) {
			rest := answers{old: was.rest, next: is.rest}
			switch {
			case a.failed:
				oneByOne = within
			case !readsResource(rest.old) && !readsResource(rest.next):
				if v := c.judge(f.access, rest, false); v.change != condition.Same {
					where[note(v)] = where[v].or(is.where)
				}
			case rest.isSame():
				oneByOne = oneByOne.or(is.where.and(c.suspects(f.access, rest)))
			default:
				oneByOne = oneByOne.or(is.where)
			}
		}
	}
	singles := map[verdict]set{}
	for place := range oneByOne.places() {
		if err := c.ctx.Err(); err != nil {
			return err
		}
		v := c.judge(f.access, c.ask(f.access, f.subjects.of.ids[f.subjects.listed[0]], resources.ids[place], storedFacts), false)
		singles[v], where[note(v)] = singles[v].with(len(resources.ids), place), where[v]
	}
	for _, f.verdict = range verdicts {
		f.resources = selection{of: resources, set: where[f.verdict].or(singles[f.verdict])}
		if err := c.found(f); err != nil {
			return err
		}
	}
	return nil
}

// suspects returns the resources on which equal conditions may still differ.
func (c *comparison) suspects(q access, a answers) (found set) {
	s, t := c.edits.suspect(q, a), c.tables[0]
	if s.all {
		return t.all
	}
	for _, name := range s.attributes {
		found = found.or(t.remember("."+name, c.edits.attributes[q.resourceType][name]))
	}
	if s.above {
		found = found.or(t.remember("above", c.edits.above[q.resourceType]))
	}
	return found
}
