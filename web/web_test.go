package web_test

import (
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/web"
)

func get(config web.Config, path string, header http.Header) *httptest.ResponseRecorder {
	gin.SetMode(gin.TestMode)
	router := gin.New()
	web.Register(router, config)
	request := httptest.NewRequest(http.MethodGet, path, nil)
	request.Header = header
	reply := httptest.NewRecorder()
	router.ServeHTTP(reply, request)
	return reply
}

func ExampleRegister() {
	gin.SetMode(gin.ReleaseMode)
	router := gin.New()
	web.Register(router, web.Config{Issuer: "https://id.example.com", ClientID: "app", Audience: "todos"})

	reply := httptest.NewRecorder()
	router.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/search", nil))
	fmt.Println(reply.Code, reply.Header().Get("Content-Type"))
	// Output: 200 text/html; charset=utf-8
}

func TestEveryPageLinksOnlyToFilesThatAreServed(t *testing.T) {
	for _, page := range []string{"/", "/search?find=action", "/relationships", "/callback?code=x"} {
		reply := get(web.Config{}, page, nil)
		links := regexp.MustCompile(`(?:src|href)="([^"]*)"`).FindAllStringSubmatch(reply.Body.String(), -1)
		if reply.Code != http.StatusOK || len(links) == 0 {
			t.Fatalf("GET %s: got status %d and %d links, want 200 and some", page, reply.Code, len(links))
		}
		for _, link := range links {
			if got := get(web.Config{}, link[1], nil).Code; got != http.StatusOK {
				t.Errorf("%s links to %s: got status %d, want 200", page, link[1], got)
			}
		}
	}
}

func TestEveryAssetIsServedWholeWithItsType(t *testing.T) {
	assets, err := os.ReadDir("dist/assets")
	if err != nil {
		t.Fatal(err)
	}
	for _, asset := range assets {
		want, err := os.ReadFile("dist/assets/" + asset.Name())
		if err != nil {
			t.Fatal(err)
		}
		for accepted, compressed := range map[string]bool{"": false, "gzip;q=0": false, "br, gzip": true} {
			reply := get(web.Config{}, "/assets/"+asset.Name(), http.Header{"Accept-Encoding": {accepted}})
			if got := reply.Header().Get("Content-Encoding") == "gzip"; got != compressed {
				t.Fatalf("%s with %q: got compressed %v, want %v", asset.Name(), accepted, got, compressed)
			}
			var body io.Reader = reply.Body
			if compressed {
				if body, err = gzip.NewReader(body); err != nil {
					t.Fatal(err)
				}
			}
			if got, _ := io.ReadAll(body); string(got) != string(want) {
				t.Errorf("%s with %q: got %d bytes, want the file's %d", asset.Name(), accepted, len(got), len(want))
			}
			if reply.Header().Get("Content-Type") == "" {
				t.Errorf("%s: got no Content-Type, want one", asset.Name())
			}
		}
	}
}

func TestAnUnknownAssetIsNotFound(t *testing.T) {
	for _, path := range []string{"/assets/missing.js", "/assets/..", "/assets/..%2Findex.html"} {
		if got := get(web.Config{}, path, nil).Code; got != http.StatusNotFound {
			t.Errorf("GET %s: got status %d, want 404", path, got)
		}
	}
}

func TestABrowserRevalidatesItsCopy(t *testing.T) {
	first := get(web.Config{}, "/assets/index.js", nil).Header()
	if got := first.Get("Cache-Control"); got != "no-cache" {
		t.Errorf("got Cache-Control %q, want no-cache", got)
	}
	cached := http.Header{"If-None-Match": {first.Get("ETag")}}
	for path, want := range map[string]int{"/assets/index.js": http.StatusNotModified, "/assets/index.css": http.StatusOK} {
		if got := get(web.Config{}, path, cached).Code; got != want {
			t.Errorf("GET %s with the script's ETag: got status %d, want %d", path, got, want)
		}
	}
}

func TestThePolicyOpensConnectionsOnlyForAnExternalProvider(t *testing.T) {
	for issuer, connect := range map[string]string{
		"":                             "connect-src 'self';",
		"https://id.example.com":       "connect-src 'self' https:;",
		"http://localhost:5556/dex":    "connect-src 'self' http: https:;",
		"https://a; script-src 'none'": "connect-src 'self' https:;",
	} {
		got := get(web.Config{Issuer: issuer}, "/", nil).Header().Get("Content-Security-Policy")
		if !strings.Contains(got, connect) || !strings.Contains(got, "script-src 'self';") {
			t.Errorf("issuer %q: got policy %q, want %q and only our own scripts", issuer, got, connect)
		}
	}
}
