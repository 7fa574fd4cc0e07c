package pdp_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp"
)

// pageBytes leaves room for a page's token and zookie.
const pageBytes = 4<<20 + 4<<10

func jsonSize(t *testing.T, reply any) int {
	t.Helper()
	text, err := json.Marshal(reply)
	if err != nil {
		t.Fatal(err)
	}
	return len(text)
}

func TestAPageOfLargeFactsEndsEarlyAndTheNextIsFull(t *testing.T) {
	const small = 300
	users := pdp.FactQuery{Entities: &pdp.Ref{Type: "user"}}
	for name, c := range map[string]struct {
		large int
		query pdp.FactQuery
		put   func(id string, size int) pdp.Put
	}{
		"escapes": {80, users, func(id string, size int) pdp.Put {
			return putPerson(id, properties{"text": strings.Repeat("\x01", 10*size)})
		}},
		"parents": {80, users, func(id string, size int) pdp.Put {
			return putPerson(id, nil, slices.Repeat([]pdp.Ref{{Type: "g", ID: strings.Repeat("1", 40)}}, size)...)
		}},
		"context": {200, pdp.FactQuery{Relationships: &pdp.Selection{}}, func(id string, size int) pdp.Put {
			return putLines(t, fmt.Sprintf(`doc:%s#read@user:ann[c:{"text":%q}]`, id, strings.Repeat("x", 24*size)))
		}},
	} {
		t.Run(name, func(t *testing.T) {
			p := newFolder(t, files{"s.zed": `caveat c(text string) { text != "" } definition user {} definition doc { relation read: user with c }`}).writable(new(strings.Builder))
			var all pdp.Put
			for i := range c.large + small {
				size := 1
				if i < c.large {
					size = 1000
				}
				put := c.put(fmt.Sprintf("%04d", i), size)
				all.Entities, all.Relationships = append(all.Entities, put.Entities...), append(all.Relationships, put.Relationships...)
			}
			commit(t, p, pdp.Change{Put: all})
			query, left := c.query, c.large+small
			for page := 1; page <= 2; page++ {
				found, err := p.ReadFacts(t.Context(), query)
				left -= len(found.Entities) + len(found.Relationships)
				if size := jsonSize(t, found); err != nil || size > pageBytes || (found.Page.NextToken == "") != (page == 2) {
					t.Fatalf("page %d of 2: got %d bytes, the token %q and the error %v, want at most %d bytes", page, size, found.Page.NextToken, err, pageBytes)
				}
				query.Page = &authzen.PageRequest{Token: found.Page.NextToken}
			}
			if left != 0 {
				t.Errorf("got %d facts too few, want each once", left)
			}
		})
	}
}

func TestASearchPageOfLongIDsEndsEarly(t *testing.T) {
	const users = 2500
	p := newFolder(t, files{"x.cedar": `permit (principal, action, resource);`}).writable(new(strings.Builder))
	var put pdp.Put
	for i := range users {
		put.Entities = append(put.Entities, pdp.Entity{Type: "user", ID: fmt.Sprint(i, strings.Repeat(`"`, 1000))})
	}
	commit(t, p, pdp.Change{Put: put})
	r := reads("", "note", "1")
	search := authzen.Search{Target: authzen.Subjects, Subject: r.Subject, Action: r.Action, Resource: r.Resource, Page: &authzen.PageRequest{Limit: new(users)}}
	count := 0
	for range 2 {
		found, err := p.Search(t.Context(), search)
		if size := jsonSize(t, found); err != nil || size > pageBytes {
			t.Fatalf("got %d bytes and the error %v, want at most %d", size, err, pageBytes)
		}
		count, search.Page = count+len(found.Results), &authzen.PageRequest{Token: found.Page.NextToken}
	}
	if count != users || search.Page.Token != "" {
		t.Errorf("got %d users in two pages and the token %q, want all %d", count, search.Page.Token, users)
	}
}
