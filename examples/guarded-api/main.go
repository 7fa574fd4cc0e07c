// Guarded-api is an API with no access rule in its code: a route guard asks a
// PDP in the same process. By default it accepts the tokens of a local zentodo.
package main

import (
	"context"
	"flag"
	"log"
	"net/http"
	"os"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pep"
)

func main() {
	address := flag.String("listen", "127.0.0.1:4000", "where to listen")
	policies := flag.String("policies", "policies/demo/routes", "the policy folder")
	issuer := flag.String("issuer", "urn:zentodo:demo", "the tokens' issuer")
	audience := flag.String("audience", "zentodo", "the tokens' audience")
	keys := flag.String("jwks", "http://127.0.0.1:8080/demo/keys", "where the issuer's keys are")
	flag.Parse()

	tokens := pep.VerifierConfig{Issuers: []string{*issuer}, Audiences: []string{*audience}, JWKSURI: *keys}
	api, err := newAPI(context.Background(), *policies, tokens)
	if err != nil {
		log.Fatal(err)
	}
	server := http.Server{Addr: *address, Handler: api, ReadHeaderTimeout: 10 * time.Second}
	log.Fatal(server.ListenAndServe())
}

func newAPI(ctx context.Context, policies string, tokens pep.VerifierConfig) (http.Handler, error) {
	verifier, err := pep.NewVerifier(ctx, tokens)
	if err != nil {
		return nil, err
	}
	decider, err := pdp.New(ctx, pdp.Config{Policies: os.DirFS(policies)})
	if err != nil {
		return nil, err
	}

	api := gin.Default()
	api.Use(pep.Guard(pep.GuardConfig{Verifier: verifier, PDP: decider, SubjectPrefix: "auth0|"}))
	api.GET("/api/public", reply("Anyone may read this."))
	api.GET("/api/atlas", reply("The atlas."))
	api.GET("/api/incidents", reply("No open incidents."))
	api.GET("/api/notifications/:channel", reply("No new notifications."))
	return api, nil
}

func reply(message string) gin.HandlerFunc {
	return func(c *gin.Context) {
		body := gin.H{"message": message}
		if caller := pep.CallerOf(c); caller != nil {
			body["caller"] = caller.ID
		}
		c.JSON(http.StatusOK, body)
	}
}
