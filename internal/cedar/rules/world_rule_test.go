package rules_test

import (
	"fmt"
	"strings"
	"unicode"
)

func (d *dice) rule(forbids bool) worldRule {
	d.guarded = nil
	principal, principalFit := d.scope("principal", "user")
	resource, resourceFit := d.scope("resource", d.pick("doc", "doc", "user"))
	action := d.pick("action", "action", `action == Action::"read"`, `action in Action::"write"`, `action in Action::"all"`, `action in [Action::"read", Action::"write"]`)
	text := fmt.Sprintf("%s (%s, %s, %s)", map[bool]string{true: "forbid", false: "permit"}[forbids], principal, action, resource)
	for range []int{1, 1, 1, 1, 2, 0}[d.roll(6)] {
		text += fmt.Sprintf(" %s { %s }", d.pick("when", "when", "unless"), d.condition(2))
	}
	return worldRule{text + ";", fmt.Sprintf("permit (%s, %s, %s);", principalFit, action, resourceFit), d.guarded}
}

// lookUpRule returns a permit that compares the principal with the resource in
// a way that an index serves.
func (d *dice) lookUpRule() worldRule {
	form := d.pick("X.text == Y.text", "X.texts == Y.texts", "X.record == Y.record", "X.ref == Y", "X.texts.contains(Y.text)", "X.refs.contains(Y)",
		"X.texts.containsAny(Y.texts)", "X.texts.containsAll(Y.texts)", "X in Y", "X in Y.ref", "X in Y.refs", "X.ref in Y", "X.ref in Y.ref", "X.ref in Y.refs")
	sides := [][]string{{"X", "principal", "Y", "resource"}, {"X", "resource", "Y", "principal"}}[d.roll(2)]
	condition := strings.NewReplacer(sides...).Replace(form)
	rule := worldRule{text: permitWhen(condition), applies: permitWhen("true")}
	if _, rest, reads := strings.Cut(condition, "principal."); reads {
		rule.guarded = strings.FieldsFunc(rest, func(r rune) bool { return !unicode.IsLetter(r) })[:1]
	}
	return rule
}

// scope returns a variable's scope, and the same without its `in`.
func (d *dice) scope(variable, entityType string) (whole, fit string) {
	switch is := variable + " is " + entityType; d.roll(12) {
	case 0, 1, 2:
		return is, is
	case 3:
		equals := fmt.Sprintf("%s == %s", variable, worldUID{entityType, d.pick(worldIDs...)})
		return equals, equals
	case 4:
		return fmt.Sprintf("%s in %s", variable, d.uid()), variable
	case 5:
		return fmt.Sprintf("%s in %s", is, d.uid()), is
	}
	return variable, variable
}

func (d *dice) condition(depth int) string {
	if depth > 0 {
		switch d.roll(12) {
		case 0, 1:
			return fmt.Sprintf("(%s && %s)", d.condition(depth-1), d.condition(depth-1))
		case 2, 3:
			return fmt.Sprintf("(%s || %s)", d.condition(depth-1), d.condition(depth-1))
		case 4:
			return fmt.Sprintf("!(%s)", d.condition(depth-1))
		case 5:
			return fmt.Sprintf("(if %s then %s else %s)", d.condition(depth-1), d.condition(depth-1), d.condition(depth-1))
		}
	}
	// Each <kind> is an expression of that kind.
	form := d.pick(
		"<text> == <text>", "<text> == <text>", "<text> != <text>", "<ref> == <ref>", "<texts> == <texts>", "<record> == <record>",
		"<number> == <number>", "<number> < <number>", "<number> <= <number> - 1", "<number> * 2 > <number> + 1", "-<number> >= -1",
		"<flag>", "<has>", "<has>", "<has>", `<text> like "a*"`, "<texts>.isEmpty()",
		"<texts>.contains(<text>)", "<texts>.contains(<text>)", "<refs>.contains(<ref>)", "<texts>.containsAny(<texts>)", "<texts>.containsAll(<texts>)",
		"<ref> in <ref>", "<ref> in <ref>", "<ref> in <ref>", "<ref> in <refs>", "<ref> in <refs>", "<ref> is user", "<ref> is doc in <ref>",
		"<ref>.hasTag(<text>)", `<ref>.getTag("a") == <text>`, `action == Action::"write"`, `action in Action::"all"`,
		`context == {"action": {}}`, `[context].contains({"text": <text>, "action": context.action})`,
		`ip(if <flag> then "::1" else "10.0.0.1").isLoopback()`,
	)
	for _, kind := range worldAttributes {
		for strings.Contains(form, "<"+kind+">") {
			form = strings.Replace(form, "<"+kind+">", d.expression(kind), 1)
		}
	}
	if form == "<has>" {
		name := d.pick(worldAttributes...)
		return d.holder(name) + " has " + name
	}
	return form
}

func (d *dice) expression(kind string) string {
	switch roll := d.roll(20); {
	case roll == 19:
		return d.expression(d.pick(worldAttributes...))
	case kind == "ref" && roll < 10:
		return d.pick("principal", "resource")
	case kind == "text" && roll < 3:
		return d.holder("id") + ".id"
	case roll < 14:
		return d.holder(kind) + "." + kind
	}
	switch kind {
	case "number":
		return d.pick("0", "1", "2")
	case "flag":
		return d.pick("true", "false")
	case "ref":
		return d.uid().String()
	case "record":
		return fmt.Sprintf(`{"text": %s}`, d.expression("text"))
	case "texts", "refs":
		elements := make([]string, d.roll(3))
		for i := range elements {
			elements[i] = d.expression(strings.TrimSuffix(kind, "s"))
		}
		return "[" + strings.Join(elements, ", ") + "]"
	}
	return d.pick(`"a"`, `"b"`, `"c"`)
}

// holder returns something to read an attribute on.
func (d *dice) holder(attribute string) string {
	switch roll := d.roll(20); {
	case roll < 7:
		return "resource"
	case roll < 9:
		return "context"
	case roll < 10:
		return d.pick("context.action", "context.record")
	case roll < 17:
		d.guarded = append(d.guarded, attribute)
		return "principal"
	}
	d.guarded = append(d.guarded, attribute)
	holder := d.pick("resource.ref", "resource.record", "principal.ref", `user::"a"`, `doc::""`, "action", "(if true then principal else resource)")
	if holder == "principal.ref" {
		d.guarded = append(d.guarded, "ref")
	}
	return holder
}
