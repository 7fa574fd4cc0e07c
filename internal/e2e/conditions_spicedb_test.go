package e2e

import (
	"testing"

	"github.com/zentodo/zentodo/internal/testutil/spicedbtest"
)

func TestWithSpiceDBAWriteIsAtomicOrRefused(t *testing.T) {
	t.Parallel()
	s := contractSite(t, withSpiceDB(spicedbtest.Start(t)), "doc:a#viewer@user:ann", "doc:a#banned@user:ann").start()
	const (
		ann     = `{"type":"user","id":"ann"}`
		ban     = `{"resourceType":"doc","resourceId":"a","relation":"banned"}`
		unban   = `"delete":{"relationships":[` + ban + `]}`
		isNew   = `"require":[{"entity":` + ann + `,"exists":false}]`
		patch   = `"patch":[{"type":"user","id":"ann","set":{"name":"Ann"}}]`
		created = `{` + isNew + `,"put":{"entities":[` + ann + `]}}`
	)
	for _, body := range []string{
		`{"delete":{"objects":[` + ann + `],"cascade":["doc#viewer"]}}`,
		`{"require":[{"relationships":` + ban + `,"exists":true}],"put":{"entities":[` + ann + `]}}`,
		`{` + isNew + `,` + unban + `}`,
		`{` + isNew + `,"delete":{"objects":[` + ann + `]}}`,
		`{` + patch + `,` + unban + `}`,
	} {
		s.ask("/v1/facts/write", body).want(501, "SPICEDB_URL")
	}
	s.wantOnDoc("ann", "view", "a", false)

	s.ask("/v1/facts/write", `{`+patch+`}`).want(409, "patch[0]")
	s.ask("/v1/facts/write", created).want(200)
	s.ask("/v1/facts/write", created).want(409, "require[0]")
	s.ask("/v1/facts/write", `{`+patch+`}`).want(200)
	s.ask("/v1/facts/read", `{"entities":`+ann+`}`).want(200, `"name":"Ann"`)

	s.ask("/v1/facts/write", `{`+unban+`}`).want(200, `"warnings"`, "doc#banned")
	s.wantOnDoc("ann", "view", "a", true)
}
