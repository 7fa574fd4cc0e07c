package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

const driveSchema = `definition user {}
definition group {
	relation member: user | group#member
}
definition folder {
	relation owner: user
	relation viewer: user | group#member
	relation parent: folder
	permission view = owner + viewer + parent->view
}
definition document {
	relation owner: user
	relation viewer: user | group#member
	relation banned: user
	relation parent: folder
	permission view = owner + viewer + parent->view - banned
}`

// drive is a shared drive, and a plain second way to say who may view what.
type drive struct {
	users, documents int
	lines            []string
	// leadsTo has, for a subject, the objects that it is a member or a viewer of.
	leadsTo map[string][]string
	banned  map[[2]string]bool
	// known has what viewable has worked out, since every server is asked about the same users.
	known map[string][]string
}

// newDrive has about three relationships a document. Groups form trees of 10
// and folders trees of 100, in which each hangs from a random earlier one.
func newDrive(documents int) drive {
	d := drive{users: documents / 10, documents: documents, leadsTo: map[string][]string{}, banned: map[[2]string]bool{}, known: map[string][]string{}}
	groups, folders, random := documents/100, documents/10, newRandom()
	name := func(kind string, n int) string { return fmt.Sprintf("%s:%[1]s-%d", kind, n) }
	anyUser := func() string { return name("user", random.IntN(d.users)) }
	anyGroup := func() string { return name("group", random.IntN(groups)) + "#member" }
	relate := func(object, relation, subject string) {
		d.lines = append(d.lines, object+"#"+relation+"@"+subject)
		subject = strings.TrimSuffix(subject, "#member")
		if relation == "banned" {
			d.banned[[2]string{subject, object}] = true
		} else {
			d.leadsTo[subject] = append(d.leadsTo[subject], object)
		}
	}

	for user := range d.users {
		relate(strings.TrimSuffix(anyGroup(), "#member"), "member", name("user", user))
	}
	for group := range groups {
		if place := group % 10; place > 0 {
			relate(name("group", group-1-random.IntN(place)), "member", name("group", group)+"#member")
		}
	}
	for folder := range folders {
		relate(name("folder", folder), "owner", anyUser())
		if place := folder % 100; place > 0 {
			relate(name("folder", folder), "parent", name("folder", folder-1-random.IntN(place)))
		}
		if random.IntN(10) < 3 {
			relate(name("folder", folder), "viewer", anyGroup())
		}
	}
	for document := range documents {
		id, owner := name("document", document), anyUser()
		relate(id, "owner", owner)
		relate(id, "parent", name("folder", random.IntN(folders)))
		switch luck := random.IntN(100); {
		case luck < 45:
			relate(id, "viewer", anyUser())
		case luck < 57:
			relate(id, "viewer", anyGroup())
		case luck < 62:
			relate(id, "banned", anyUser())
		case luck < 67: // A ban that is sure to matter.
			relate(id, "banned", owner)
		}
	}
	return d
}

func (d drive) files() map[string]string {
	return map[string]string{"drive.zed": driveSchema, "relationships.txt": strings.Join(d.lines, "\n")}
}

// viewable returns the ids of the documents that a user may view, sorted.
func (d drive) viewable(user string) []string {
	if ids, found := d.known[user]; found {
		return ids
	}
	reached := map[string]bool{}
	for queue := []string{"user:" + user}; len(queue) > 0; queue = queue[1:] {
		for _, next := range d.leadsTo[queue[0]] {
			if !reached[next] {
				reached[next], queue = true, append(queue, next)
			}
		}
	}
	ids := []string{}
	for _, object := range slices.Sorted(maps.Keys(reached)) {
		if id, isDocument := strings.CutPrefix(object, "document:"); isDocument && !d.banned[[2]string{"user:" + user, object}] {
			ids = append(ids, id)
		}
	}
	d.known[user] = ids
	return ids
}
