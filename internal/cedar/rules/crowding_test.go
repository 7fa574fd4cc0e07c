package rules_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/authzen"
)

const (
	maxProbes = 64
	maxRun    = 65_536
)

func listOf(length int, element func(i int) any) []any {
	list := make([]any, length)
	for i := range list {
		list[i] = element(i)
	}
	return list
}

func counting(i int) any  { return i }
func equalSums(i int) any { return []any{i, 1_000_000 - i} }

func TestLargeArraysAreComparedRightly(t *testing.T) {
	engine := office.with(permitWhen(`principal.a.containsAll(principal.same) && principal.a == principal.same &&
		!principal.a.containsAny(principal.others) && principal.a.contains(principal.last)`)).load(t)
	for name, c := range map[string]struct {
		length  int
		element func(i int) any
	}{
		"integers":         {maxRun, counting},
		"strings":          {40_000, func(i int) any { return fmt.Sprint("group-", i) }},
		"prices":           {40_000, func(i int) any { return authzen.Number(fmt.Sprint(i, "e-2")) }},
		"records":          {2000, func(i int) any { return object{"id": i, "tags": []string{"a"}} }},
		"a few equal sums": {2*maxProbes + 1, equalSums},
		"repeats":          {2000, func(i int) any { return []any{1, i / 2000} }},
	} {
		others := listOf(c.length, func(i int) any { return c.element(c.length + i) })
		got := engine.Decide(bobReadsMemo(sending(object{
			"a": listOf(c.length, c.element), "same": listOf(c.length, c.element), "others": others, "last": c.element(c.length - 1),
		})), true)
		if !got.Allowed {
			t.Errorf("%s: got %+v, want yes", name, got)
		}
	}
}

// alike returns different trees of sets that all hash to 0.
func alike(depth, leaf int) any {
	if depth == 0 {
		return []any{leaf + 1, -leaf - 1}
	}
	return listOf(8, func(i int) any { return alike(depth-1, leaf*8+i) })
}

func TestAnArrayThatWouldTakeQuadraticTimeIsRefused(t *testing.T) {
	engine := office.with(permitWhen(`!principal.numbers.containsAny(principal.list)`)).load(t)
	numbers := listOf(40_000, counting)
	for name, c := range map[string]struct {
		list any
		want string
	}{
		"equal sums":            {listOf(2*maxProbes+2, equalSums), "64 collisions"},
		"records of them":       {listOf(300, func(i int) any { return object{"at": equalSums(i)} }), "64 collisions"},
		"small sets of them":    {alike(4, 0), "64 collisions"},
		"wrapped numbers":       {listOf(40_000, func(i int) any { return []any{i} }), "hash close together"},
		"as Go values":          {[]any{listOf(1000, func(i int) any { return []int{i} })}, "hash close together"},
		"neighbouring decimals": {listOf(40_000, func(i int) any { return authzen.Number(fmt.Sprint(2*i+1, "e-4")) }), "hash close together"},
		"a long run":            {listOf(maxRun+1, counting), "consecutive numbers"},
		"two shorter runs":      {listOf(100_000, func(i int) any { return i + i/50_000 }), "consecutive numbers"},
	} {
		got := engine.Decide(bobReadsMemo(sending(object{"numbers": numbers, "list": c.list})), true)
		if got.Allowed || !strings.Contains(got.Context["reason"].(string), c.want) {
			t.Errorf("%s: got %+v, want a no because %v", name, got, c.want)
		}
	}
}
