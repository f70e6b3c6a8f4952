from pydantic import BaseModel


class Replay(BaseModel):
    file: str
