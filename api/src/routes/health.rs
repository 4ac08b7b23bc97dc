use poem_openapi::payload::Json;
use poem_openapi::{ApiResponse, Object, OpenApi};

use crate::edge::{Reach, State};
use crate::routes::Tag;

#[derive(Object)]
struct Health {
    ok: bool,
}

#[derive(Object)]
struct Readiness {
    database: bool,
    /// The API keeps working without Redis: jobs wait in the database until it is back.
    redis: bool,
}

#[derive(ApiResponse)]
enum Ready {
    /// Ready for requests.
    #[oai(status = 200)]
    Yes(Json<Readiness>),
    /// The database cannot be reached, or cannot be written.
    #[oai(status = 503)]
    No(Json<Readiness>),
}

pub struct HealthRoutes;

#[OpenApi(tag = "Tag::Operations")]
impl HealthRoutes {
    /// Whether the process is up
    #[oai(path = "/healthz", method = "get", operation_id = "getHealth")]
    async fn health(&self) -> Json<Health> {
        Json(Health { ok: true })
    }

    /// Whether the API can serve requests
    #[oai(path = "/readyz", method = "get", operation_id = "getReadiness")]
    async fn readiness(&self, app: State<'_>) -> Ready {
        let Reach { database, redis } = Reach::now(&app.db, &app.redis).await;
        let readiness = Readiness { database, redis };
        if readiness.database { Ready::Yes(Json(readiness)) } else { Ready::No(Json(readiness)) }
    }
}
