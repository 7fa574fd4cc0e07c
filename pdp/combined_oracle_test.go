package pdp_test

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp"
)

var errFails, errUnanswered = errors.New("the rule fails"), errors.New("the relationships have no answer")

// term is a Cedar expression together with its meaning.
type term struct {
	text string
	eval func(*scene) (any, error)
}

type randomRule struct {
	term
	forbids, everywhere                 bool
	principalType, action, resourceType string
	resourceID                          string
	// onPrincipal has the names that are read on what may be the principal.
	onPrincipal []string
}

// scene is one question in a world.
type scene struct {
	*world
	authzen.Request
	principal, resource pdp.Ref
}

func literal(value any) term {
	text := fmt.Sprint(value)
	if ref, isRef := value.(pdp.Ref); isRef {
		text = fmt.Sprintf("%s::%q", ref.Type, ref.ID)
	}
	return term{text, func(*scene) (any, error) { return value, nil }}
}

var (
	thePrincipal = term{"principal", func(s *scene) (any, error) { return s.principal, nil }}
	theResource  = term{"resource", func(s *scene) (any, error) { return s.resource, nil }}
	theContext   = term{"context", func(s *scene) (any, error) { return s.Context, nil }}
)

// binary evaluates both operands, and then the operator.
func binary(format string, a, b term, operator func(s *scene, a, b any) (any, error)) term {
	return term{fmt.Sprintf(format, a.text, b.text), func(s *scene) (any, error) {
		left, leftErr := a.eval(s)
		right, rightErr := b.eval(s)
		if err := cmp.Or(leftErr, rightErr); err != nil {
			return nil, err
		}
		return operator(s, left, right)
	}}
}

func unary(text string, a term, operator func(s *scene, a any) (any, error)) term {
	return term{text, binary("%s%s", a, literal(0), func(s *scene, a, _ any) (any, error) { return operator(s, a) }).eval}
}

// branch is if-then-else, and so also &&, || and !.
func branch(text string, test, then, otherwise term) term {
	return unary(text, test, func(s *scene, value any) (any, error) {
		switch value {
		case true:
			return then.eval(s)
		case false:
			return otherwise.eval(s)
		}
		return nil, errFails
	})
}

func negation(a term) term { return branch("!("+a.text+")", a, literal(false), literal(true)) }

func both(a, b term) term { return branch("("+a.text+" && "+b.text+")", a, b, literal(false)) }

func (r *randomRule) note(holder term, name string) {
	if holder.text != theResource.text && holder.text != theContext.text {
		r.onPrincipal = append(r.onPrincipal, name)
	}
}

func (r *randomRule) read(holder term, name string) term {
	r.note(holder, name)
	return unary(holder.text+"."+name, holder, func(s *scene, of any) (any, error) { return s.attribute(of, name) })
}

func (w *world) entityTerm(r *randomRule, usual term, attribute string, types ...string) term {
	switch w.IntN(12) {
	case 0, 1:
		return literal(w.ref(types...))
	case 2, 3:
		return r.read(oneOf(w, thePrincipal, theResource, theResource), attribute)
	case 4:
		return oneOf(w, thePrincipal, theResource)
	case 5:
		if w.oneIn(2) {
			return r.read(w.entityTerm(r, usual, "home", "folder", "doc"), attribute)
		}
		test, other := w.condition(r, 0), literal(w.ref(types...))
		return branch(fmt.Sprintf("(if %s then %s else %s)", test.text, usual.text, other.text), test, usual, other)
	}
	return usual
}

func (w *world) condition(r *randomRule, depth int) term {
	if depth > 0 && !w.oneIn(4) {
		a, b := w.condition(r, depth-1), w.condition(r, depth-1)
		switch w.IntN(8) {
		case 0:
			c := w.condition(r, depth-1)
			return branch(fmt.Sprintf("(if %s then %s else %s)", a.text, b.text, c.text), a, b, c)
		case 1:
			return binary("((%s) == (%s))", a, b, func(_ *scene, a, b any) (any, error) { return a == b, nil })
		case 2, 3, 4:
			return both(a, b)
		}
		return branch("("+a.text+" || "+b.text+")", a, literal(true), b)
	}
	if w.oneIn(4) {
		return negation(w.condition(r, depth))
	}
	who := func() term { return w.entityTerm(r, thePrincipal, "owner", "user") }
	what := func() term { return w.entityTerm(r, theResource, "home", "folder", "doc") }
	either := func() term { return oneOf(w, who, what)() }
	switch w.IntN(12) {
	case 0:
		return r.read(oneOf(w, either, func() term { return theContext })(), "flag")
	case 1:
		holder, name := either(), oneOf(w, "flag", "level", "viewer")
		if name == "viewer" { // No check has this holder, so the "has" guards none.
			holder.text = fmt.Sprintf("(if true then %s else principal)", holder.text)
		}
		return r.has(holder, name, false)
	case 2:
		return binary("%s < %s", r.read(either(), "level"), literal(2), func(_ *scene, a, _ any) (any, error) {
			if level, isNumber := a.(int); isNumber {
				return level < 2, nil
			}
			return nil, errFails
		})
	case 3:
		side := oneOf(w, who, func() term { return r.read(either(), "level") })
		return binary("%s == %s", side(), side(), func(_ *scene, a, b any) (any, error) { return reflect.DeepEqual(a, b), nil })
	case 4:
		return binary("%s in %s", either(), oneOf(w, either, func() term { return literal(w.ref("group", "folder")) })(), (*scene).within)
	}
	subject, object, name := who(), what(), oneOf(w, "view", "view", "view", "edit", "viewer", "viewer", "banned")
	if w.oneIn(8) {
		subject, object = object, subject
	}
	r.note(object, name)
	check := binary("%s in %s."+name, subject, object, func(s *scene, a, b any) (any, error) { return s.memberOf(a, b, name) })
	if w.oneIn(3) {
		return w.guarded(r.has(object, name, true), check)
	}
	return check
}

// has is true of a relation only where it guards a check.
func (r *randomRule) has(holder term, name string, guards bool) term {
	r.note(holder, name)
	return unary(holder.text+" has "+name, holder, func(s *scene, of any) (any, error) {
		if _, isText := of.(string); isText {
			return nil, errFails
		}
		ref, _ := of.(pdp.Ref)
		_, err := s.attribute(of, name)
		return err == nil || guards && s.hasMember(ref.Type, name), nil
	})
}

func (w *world) guarded(has, check term) term {
	lacks, otherwise := negation(has), literal(w.oneIn(2))
	return oneOf(w, both(has, check), both(check, has), both(has, negation(check)),
		branch("("+lacks.text+" || "+check.text+")", lacks, literal(true), check),
		branch(fmt.Sprintf("(if %s then %s else %s)", has.text, check.text, otherwise.text), has, check, otherwise),
		branch(fmt.Sprintf("(if %s then %s else %s)", lacks.text, otherwise.text, check.text), lacks, otherwise, check))
}

func (w *world) rule() randomRule {
	r := &randomRule{forbids: w.oneIn(4), action: oneOf(w, "", oneOf(w, worldActions...)), principalType: oneOf(w, "", "", "user")}
	r.resourceType = oneOf(w, "", "", "doc", "doc", "doc", "folder", "note", "user", "page")
	r.forbids = r.forbids || r.resourceType == "page"
	head, principal, action, resource := "permit", "principal", "action", "resource"
	if r.forbids {
		head = "forbid"
	}
	if r.everywhere = r.forbids && w.oneIn(2); r.everywhere {
		head = `@reach("everywhere") forbid`
	} else if r.resourceType == "" && w.oneIn(2) {
		head = `@reach("cedar") ` + head
	}
	if r.principalType != "" {
		principal += " is user"
	}
	if r.action != "" {
		action += fmt.Sprintf(" == Action::%q", r.action)
	}
	inScope := literal(true)
	if r.resourceType != "" && w.oneIn(10) {
		r.resourceID = oneOf(w, worldIDs...)
		resource += fmt.Sprintf(" == %s::%q", r.resourceType, r.resourceID)
	} else if r.resourceType != "" {
		resource += " is " + r.resourceType
	}
	if group := literal(w.ref("group")); w.oneIn(10) {
		principal, inScope = principal+" in "+group.text, binary("%s%s", thePrincipal, group, (*scene).within)
	}
	text := fmt.Sprintf("%s (%s, %s, %s)", head, principal, action, resource)
	for range oneOf(w, 1, 1, 1, 2) {
		if c := w.condition(r, oneOf(w, 0, 0, 1, 2)); w.oneIn(4) {
			text, inScope = text+" unless { "+c.text+" }", both(inScope, negation(c))
		} else {
			text, inScope = text+" when { "+c.text+" }", both(inScope, c)
		}
	}
	r.term = term{text + ";", inScope.eval}
	return *r
}

func (s *scene) attribute(of any, name string) (any, error) {
	record := map[string]any{}
	switch of := of.(type) {
	case map[string]any:
		record = of
	case pdp.Ref:
		if t := s.stored(of); t != nil {
			maps.Copy(record, t.attributes)
		}
		if of == s.principal {
			maps.Copy(record, s.Subject.Properties)
		}
		if of == s.resource {
			maps.Copy(record, s.Resource.Properties)
		}
	}
	if record[name] == nil {
		return nil, errFails
	}
	return record[name], nil
}

// within is Cedar's own "in".
func (s *scene) within(a, b any) (any, error) {
	groups, isSet := b.([]any)
	if !isSet {
		groups = []any{b}
	}
	if slices.ContainsFunc(append([]any{a}, groups...), func(v any) bool { _, isRef := v.(pdp.Ref); return !isRef }) {
		return nil, errFails
	}
	for line, i := []any{a}, 0; i < len(line); i++ {
		if slices.Contains(groups, line[i]) {
			return true, nil
		}
		for _, parent := range cmp.Or(s.stored(line[i].(pdp.Ref)), &thing{}).parents {
			if !slices.Contains(line, any(parent)) {
				line = append(line, parent)
			}
		}
	}
	return false, nil
}

// memberOf is "a in b.name".
func (s *scene) memberOf(a, b any, name string) (any, error) {
	object, _ := b.(pdp.Ref)
	if t := s.stored(object); !s.hasMember(object.Type, name) || t != nil && t.attributes[name] != nil {
		groups, err := s.attribute(b, name)
		if err != nil {
			return nil, err
		}
		return s.within(a, groups)
	}
	if who, isRef := a.(pdp.Ref); isRef && who.ID != "*" && object.ID != "*" {
		return s.related(who, userset{object, name})
	}
	return nil, errFails
}

func (w *world) hasBase(resourceType string) bool {
	return resourceType == "page" || w.relations[resourceType] != nil
}

func (w *world) reaches(r randomRule, resourceType string) bool {
	return r.resourceType == resourceType || r.resourceType == "" && (r.everywhere || !w.hasBase(resourceType))
}

// answer takes the subject to be who, but for Casbin's rows, which go by its id.
func (w *world) answer(request authzen.Request, who string) outcome {
	s := &scene{w, request, pdp.Ref{Type: request.Subject.Type, ID: who}, pdp.Ref{Type: request.Resource.Type, ID: request.Resource.ID}}
	allowed, spared := no, yes
	if s.resource.Type == "page" && s.principal.Type == "user" && w.rows[[3]string{s.Subject.ID, s.resource.ID, s.Action.Name}] {
		allowed = yes
	} else if s.principal.ID != "*" {
		allowed = outcomeOf(w.related(s.principal, userset{s.resource, s.Action.Name}))
	}
	for _, r := range w.rules {
		if !w.reaches(r, s.resource.Type) || cmp.Or(r.resourceID, s.resource.ID) != s.resource.ID ||
			cmp.Or(r.principalType, s.principal.Type) != s.principal.Type || cmp.Or(r.action, s.Action.Name) != s.Action.Name {
			continue
		}
		if s.principal == s.resource && slices.ContainsFunc(r.onPrincipal, s.promotesItself) {
			return no
		}
		switch holds, err := r.eval(s); {
		case errors.Is(err, errFails) || err == nil && reflect.TypeOf(holds).Kind() != reflect.Bool:
			if r.forbids {
				return no
			}
		case r.forbids:
			spared = min(spared, yes-outcomeOf(holds, err))
		default:
			allowed = max(allowed, outcomeOf(holds, err))
		}
	}
	if spared != yes {
		return spared
	}
	return allowed
}

// promotesItself reports whether the resource's property changes the principal's attribute.
func (s *scene) promotesItself(name string) bool {
	own, _ := (&scene{world: s.world, Request: s.Request, principal: s.principal}).attribute(s.principal, name)
	return s.Resource.Properties[name] != nil && !reflect.DeepEqual(own, s.Resource.Properties[name])
}
